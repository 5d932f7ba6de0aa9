#![no_main]

use erlangen::distribution::Description;
use erlangen::laplace::{Complex64, Expression};

libfuzzer_sys::fuzz_target!(|text: &str| {
    match Expression::parse(text, "s", &[("a", 2.0)]) {
        Ok(expression) => drop(expression.evaluate(Complex64::new(1.0, 2.0))),
        Err(error) => assert!(!error.to_string().is_empty()),
    }
    drop(text.parse::<Description>());
});
