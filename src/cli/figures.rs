//! Reading and showing the numbers of the fluid and QoS commands.

use erlangen::fluid::SMALLEST_PROBABILITY;

use crate::report::Value;

/// How far the figures of a distribution are known.
#[derive(Clone, Copy)]
pub struct Digits {
    error: f64,
    smallest: f64,
}

impl Digits {
    /// For figures with a relative `error`, conditioned on an event of the given `probability`.
    pub fn new(error: f64, probability: f64) -> Self {
        Self { error, smallest: SMALLEST_PROBABILITY * 10f64.powf((-probability.log10() - 1e-9).ceil()) }
    }

    pub fn probability(self, value: f64) -> Value {
        if value > 0.0 && value < self.smallest {
            Value::Below(self.smallest)
        } else {
            Value::within(value, self.error * (-value.ln()).clamp(1.0, 1e3))
        }
    }

    pub fn level(self, value: f64) -> Value {
        if value < self.smallest { self.probability(value) } else { Value::within(value, self.error) }
    }
}

/// A number that the user gave, with no more digits than it needs.
pub fn as_given(value: f64) -> Value {
    let digits = format!("{value:e}").bytes().take_while(|&letter| letter != b'e').filter(u8::is_ascii_digit).count();
    let whole = if value.abs() < 1e8 { format!("{:.0}", value.abs().trunc()).len() } else { 1 };
    Value::Number(value, digits.max(whole))
}

/// A count with its noun, as in "1 state" and "2 states".
pub fn counted(count: usize, noun: &str) -> String {
    let ending = if count == 1 {
        ""
    } else if noun.ends_with('s') {
        "es"
    } else {
        "s"
    };
    format!("{count} {noun}{ending}")
}

/// An entry of a list, which may have spaces around it.
pub fn number(text: &str) -> Result<f64, String> {
    text.trim().parse().ok().filter(|number: &f64| !number.is_nan()).ok_or_else(|| "expected a number".to_owned())
}
