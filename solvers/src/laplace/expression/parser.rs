//! From text to steps, by recursive descent. Parts without the variable are computed on the way.

use super::functions::{CONSTANTS, FUNCTIONS, Function, negate, sqrt, whole_power};
use super::{Complex64, Operator, Step, SyntaxError};

const MOST_CHARACTERS: usize = 100_000;
const MOST_NESTING: usize = 100;
/// Up to this exponent, repeated squaring is at least as accurate as the logarithm.
const MOST_WHOLE_POWER: f64 = 1e6;

type Steps = Vec<Step>;

struct Parser<'a> {
    letters: Vec<char>,
    place: usize,
    nesting: usize,
    variable: &'a str,
    constants: &'a [(&'a str, f64)],
}

pub(super) fn parse(text: &str, variable: &str, constants: &[(&str, f64)]) -> Result<Steps, SyntaxError> {
    // Formulas get pasted from typeset pages.
    let plain = |letter| match letter {
        '−' | '–' => '-',
        '×' | '·' => '*',
        other => other,
    };
    let letters: Vec<char> = text.chars().take(MOST_CHARACTERS + 1).map(plain).collect();
    if letters.len() > MOST_CHARACTERS {
        return Err(fault(MOST_CHARACTERS, format!("an expression may have at most {MOST_CHARACTERS} characters")));
    }
    let mut parser = Parser { letters, place: 0, nesting: 0, variable, constants };
    let steps = parser.sum()?;
    match parser.peek() {
        None => Ok(steps),
        Some(')') => Err(fault(parser.place, "this ')' closes nothing")),
        Some(_) => Err(parser.unexpected("an operator such as *")),
    }
}

fn fault(place: usize, message: impl Into<String>) -> SyntaxError {
    SyntaxError { column: place + 1, message: message.into() }
}

impl Parser<'_> {
    fn peek(&mut self) -> Option<char> {
        self.take_while(char::is_whitespace);
        self.letters.get(self.place).copied()
    }

    fn take_while(&mut self, belongs: impl Fn(char) -> bool) -> String {
        let taken: String = self.letters[self.place..].iter().take_while(|&&letter| belongs(letter)).collect();
        self.place += taken.chars().count();
        taken
    }

    fn accept(&mut self, symbol: &[char]) -> bool {
        let found = self.peek().is_some() && self.letters[self.place..].starts_with(symbol);
        self.place += if found { symbol.len() } else { 0 };
        found
    }

    fn unexpected(&mut self, expected: &str) -> SyntaxError {
        let found = self.peek().map_or_else(|| "the end".to_owned(), |letter| format!("{letter:?}"));
        fault(self.place, format!("expected {expected}, but found {found}"))
    }

    fn chain(
        &mut self,
        operators: [(char, Operator); 2],
        operand: fn(&mut Self) -> Result<Steps, SyntaxError>,
    ) -> Result<Steps, SyntaxError> {
        let mut left = operand(self)?;
        while let Some((_, operator)) = operators.into_iter().find(|&(symbol, _)| self.accept(&[symbol])) {
            left = combine(left, operator, operand(self)?);
        }
        Ok(left)
    }

    fn sum(&mut self) -> Result<Steps, SyntaxError> {
        self.chain([('+', Operator::Add), ('-', Operator::Subtract)], Self::product)
    }

    fn product(&mut self) -> Result<Steps, SyntaxError> {
        self.chain([('*', Operator::Multiply), ('/', Operator::Divide)], Self::factor)
    }

    /// A sign binds less tightly than a power, and powers group to the right.
    fn factor(&mut self) -> Result<Steps, SyntaxError> {
        if self.nesting > MOST_NESTING {
            return Err(fault(self.place, format!("an expression may nest at most {MOST_NESTING} deep")));
        }
        self.nesting += 1;
        let steps = if self.accept(&['-']) {
            apply(negate, self.factor()?)
        } else if self.accept(&['+']) {
            self.factor()?
        } else {
            let base = self.operand()?;
            let raised = self.accept(&['^']) || self.accept(&['*', '*']);
            if raised { combine(base, Operator::Power, self.factor()?) } else { base }
        };
        self.nesting -= 1;
        Ok(steps)
    }

    fn operand(&mut self) -> Result<Steps, SyntaxError> {
        match self.peek() {
            Some('(') => self.parenthesised(),
            Some('0'..='9' | '.') => self.number(),
            Some(letter) if letter.is_alphabetic() || letter == '_' => self.name(),
            _ => Err(self.unexpected("a number, a name or '('")),
        }
    }

    fn parenthesised(&mut self) -> Result<Steps, SyntaxError> {
        if !self.accept(&['(']) {
            return Err(self.unexpected("'('"));
        }
        let opening = self.place;
        let inside = self.sum()?;
        if self.accept(&[')']) {
            Ok(inside)
        } else {
            Err(self.unexpected(&format!("an operator, or ')' to close column {opening}")))
        }
    }

    fn number(&mut self) -> Result<Steps, SyntaxError> {
        let start = self.place;
        self.take_while(|letter| letter.is_ascii_digit() || letter == '.');
        self.place += match self.letters[self.place..] {
            ['e' | 'E', '0'..='9', ..] => 1,
            ['e' | 'E', '+' | '-', '0'..='9', ..] => 2,
            _ => 0,
        };
        self.take_while(|letter| letter.is_ascii_digit());
        let text: String = self.letters[start..self.place].iter().collect();
        let number = text.parse::<f64>().ok().filter(|number| number.is_finite());
        number
            .map(|number| vec![Step::Number(number.into())])
            .ok_or_else(|| fault(start, format!("'{text}' is not a finite number")))
    }

    fn name(&mut self) -> Result<Steps, SyntaxError> {
        let start = self.place;
        let name = self.take_while(|letter| letter.is_alphanumeric() || letter == '_');
        if name == self.variable {
            return Ok(vec![Step::Variable]);
        }
        let given = self.constants.iter().map(|&(name, value)| (name, value.into()));
        if let Some((_, value)) = given.chain(CONSTANTS).find(|constant| constant.0 == name) {
            return Ok(vec![Step::Number(value)]);
        }
        if let Some(&(_, function)) = FUNCTIONS.iter().find(|function| function.0.eq_ignore_ascii_case(&name)) {
            return Ok(apply(function, self.parenthesised()?));
        }
        Err(fault(
            start,
            match self.peek() {
                Some('(') => {
                    format!("'{name}' is none of the functions {}", FUNCTIONS.map(|function| function.0).join(", "))
                }
                _ => format!("'{name}' is neither the variable {} nor a constant", self.variable),
            },
        ))
    }
}

fn number_in(steps: &[Step]) -> Option<Complex64> {
    if let [Step::Number(number)] = steps { Some(*number) } else { None }
}

fn then(mut steps: Steps, step: Step) -> Steps {
    steps.push(step);
    steps
}

fn apply(function: Function, argument: Steps) -> Steps {
    match number_in(&argument) {
        Some(number) => vec![Step::Number(function(number))],
        None => then(argument, Step::Apply(function)),
    }
}

fn combine(mut left: Steps, operator: Operator, right: Steps) -> Steps {
    let exponent =
        number_in(&right).filter(|number| operator == Operator::Power && number.im == 0.0).map(|number| number.re);
    let whole = exponent.filter(|exponent| exponent.fract() == 0.0 && exponent.abs() <= MOST_WHOLE_POWER);
    match (number_in(&left), number_in(&right), whole) {
        _ if exponent == Some(0.5) => apply(sqrt, left),
        (Some(base), _, Some(whole)) => vec![Step::Number(whole_power(base, whole as i32))],
        (None, _, Some(whole)) => then(left, Step::WholePower(whole as i32)),
        (Some(first), Some(second), _) => vec![Step::Number(operator.apply(first, second))],
        (None, Some(number), _) => then(left, Step::NumberOnRight(operator, number)),
        (Some(number), None, _) => then(right, Step::NumberOnLeft(number, operator)),
        (None, None, _) => {
            left.extend(right);
            then(left, Step::Combine(operator))
        }
    }
}
