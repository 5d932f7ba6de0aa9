//! The expression language.

use erlangen_solvers::laplace::{Complex64, Expression};
use rand::seq::IndexedRandom;

fn value(text: &str, s: Complex64) -> Complex64 {
    Expression::parse(text, "s", &[("rho", 0.5), ("e", 7.0)]).unwrap().evaluate(s)
}

#[test]
fn precedence_and_constants() {
    let cases = [
        ("1+2*s-8/4/2", 6.0),
        ("-s^2", -9.0),
        ("2^s^2", 512.0),
        ("2**-s", 0.125),
        ("1 − s", -2.0),
        ("2e1*rho + .5E+1 + e", 22.0),
        ("sqrt(-4)*i", -2.0),
        ("s-(s-(s-(s-(s-(s-(s-(s-(s-1))))))))", 2.0),
    ];
    for (text, expected) in cases {
        assert!((value(text, 3.0.into()) - expected).norm() < 1e-12, "{text}");
    }
}

#[test]
fn functions_agree_with_their_definitions_in_every_quadrant() {
    type Definition = fn(Complex64) -> Complex64;
    let cases: [(&str, Definition); 14] = [
        ("sqrt(s)", Complex64::sqrt),
        ("ln(s)", Complex64::ln),
        ("s^-1.5", |s| s.powf(-1.5)),
        ("tan(s)", Complex64::tan),
        ("cot(s)", |s| s.cos() / s.sin()),
        ("sec(s)*csc(s)", |s| 2.0 / (2.0 * s).sin()),
        ("tanh(s)", Complex64::tanh),
        ("coth(s)*sech(s)", |s| s.sinh().inv()),
        ("csch(s)*cosh(s)", |s| s.tanh().inv()),
        ("asin(s)", Complex64::asin),
        ("acos(s)", Complex64::acos),
        ("atan(s)", Complex64::atan),
        ("asinh(s)", Complex64::asinh),
        ("atanh(s)", Complex64::atanh),
    ];
    for (text, definition) in cases {
        for s in (0..16).map(|step| Complex64::from_polar(0.2 + 0.15 * f64::from(step), 0.3 + 1.7 * f64::from(step))) {
            assert!((value(text, s) / definition(s) - 1.0).norm() < 1e-13, "{text} at {s}");
        }
    }
}

#[test]
fn huge_arguments_give_limits() {
    let s = Complex64::new(1e4, 1e6);
    assert_eq!(value("tanh(s)", s), 1.0.into());
    assert!(["1/cosh(s)", "1/(1+exp(s))", "1/(s+1)^500"].iter().all(|text| value(text, s) == 0.0.into()));
}

#[test]
fn a_fault_has_its_column() {
    let cases = [
        ("", 1),
        ("1/(s+1", 7),
        ("1/s)", 4),
        ("2s", 2),
        ("λ+x", 1),
        ("s+foo(s)", 3),
        ("exp s", 5),
        ("1.2.3", 1),
        ("s*1e999", 3),
    ];
    for (text, column) in cases {
        assert_eq!(Expression::parse(text, "s", &[]).unwrap_err().column, column, "{text}");
    }
    for (text, cause) in [("(".repeat(9999), "nest"), ("-".repeat(9999), "nest"), ("s+".repeat(99_999), "characters")] {
        assert!(Expression::parse(&text, "s", &[]).unwrap_err().message.contains(cause));
    }
}

#[test]
fn random_text_is_refused_in_range_or_means_the_same_in_parentheses() {
    let pieces = ["s", "s", "2", "1e", ".", "(", ")", "+", "-", "*", "/", "^", "exp(", " ", "π"];
    let (mut random, s) = (crate::random(), Complex64::new(0.3, 0.4));
    for length in (1..12).cycle().take(20_000) {
        let text: String = (0..length).map(|_| *pieces.choose(&mut random).unwrap()).collect();
        match Expression::parse(&text, "s", &[]) {
            Ok(parsed) => assert_eq!(parsed.evaluate(s).to_string(), value(&format!("({text})"), s).to_string()),
            Err(error) => assert!((1..=text.chars().count() + 1).contains(&error.column), "{text}"),
        }
    }
}
