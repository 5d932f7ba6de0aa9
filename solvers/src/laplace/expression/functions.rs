//! The functions of an expression, written to survive the huge arguments that inversion reaches.

use std::f64::consts::{E, PI};

use super::Complex64;
use crate::numeric::special::ln_1p;

pub(super) type Function = fn(Complex64) -> Complex64;

const I: Complex64 = Complex64::I;
const ONE: Complex64 = Complex64::ONE;
/// Squared sizes with which products and quotients neither overflow nor underflow.
const SAFE: std::ops::Range<f64> = 1e-150..1e150;

pub(super) const CONSTANTS: [(&str, Complex64); 4] = [
    ("i", I),
    ("pi", Complex64::new(PI, 0.0)),
    ("e", Complex64::new(E, 0.0)),
    ("euler", Complex64::new(0.577_215_664_901_532_9, 0.0)),
];

pub(super) const FUNCTIONS: [(&str, Function); 22] = [
    ("exp", exp),
    ("ln", ln),
    ("log", ln),
    ("sqrt", sqrt),
    ("sin", Complex64::sin),
    ("cos", Complex64::cos),
    ("tan", |z| -I * tanh(I * z)),
    ("cot", |z| divide(I, tanh(I * z))),
    ("sec", |z| divide(ONE, z.cos())),
    ("csc", |z| divide(ONE, z.sin())),
    ("sinh", Complex64::sinh),
    ("cosh", Complex64::cosh),
    ("tanh", tanh),
    ("coth", |z| divide(ONE, tanh(z))),
    ("sech", |z| divide(ONE, z.cosh())),
    ("csch", |z| divide(ONE, z.sinh())),
    ("asin", |z| -I * asinh(I * z)),
    ("acos", |z| 0.5 * PI + I * asinh(I * z)),
    ("atan", |z| -I * atanh(I * z)),
    ("asinh", asinh),
    ("acosh", Complex64::acosh),
    ("atanh", atanh),
];

/// Subtracting from 0 keeps the imaginary part of a real number at +0, so `sqrt(-1)` is `i`.
pub(super) fn negate(z: Complex64) -> Complex64 {
    Complex64::ZERO - z
}

#[inline]
pub(super) fn divide(left: Complex64, right: Complex64) -> Complex64 {
    let square = right.norm_sqr();
    if SAFE.contains(&square) {
        return left * (right.conj() * square.recip());
    }
    let size = right.re.abs().max(right.im.abs());
    // A product that overflowed has NaN in one part or both.
    let overflowed = right.re.is_infinite() || right.im.is_infinite();
    if overflowed && left.is_finite() { Complex64::ZERO } else { left / size / (right / size) }
}

pub(super) fn power(base: Complex64, exponent: Complex64) -> Complex64 {
    if base == Complex64::ZERO { 0f64.powf(exponent.re).into() } else { exp(exponent * ln(base)) }
}

pub(super) fn whole_power(base: Complex64, exponent: i32) -> Complex64 {
    let result = if exponent < 0 { divide(ONE, base) } else { base }.powu(exponent.unsigned_abs());
    if result.is_nan() && base.is_finite() && base != Complex64::ZERO { f64::INFINITY.into() } else { result }
}

fn exp(z: Complex64) -> Complex64 {
    Complex64::from_polar(z.re.exp(), z.im)
}

fn ln(z: Complex64) -> Complex64 {
    let square = z.norm_sqr();
    Complex64::new(if SAFE.contains(&square) { 0.5 * square.ln() } else { z.norm().ln() }, z.arg())
}

/// The algebraic form, which is several times quicker than the polar one.
pub(super) fn sqrt(z: Complex64) -> Complex64 {
    let square = z.norm_sqr();
    if !SAFE.contains(&square) {
        return z.sqrt();
    }
    let larger = (0.5 * (square.sqrt() + z.re.abs())).sqrt();
    let smaller = 0.5 * z.im / larger;
    if z.re >= 0.0 { Complex64::new(larger, smaller) } else { Complex64::new(smaller.abs(), larger.copysign(z.im)) }
}

fn tanh(z: Complex64) -> Complex64 {
    if z.re.abs() > 20.0 { z.re.signum().into() } else { divide(z.sinh(), z.cosh()) }
}

fn atanh(z: Complex64) -> Complex64 {
    0.5 * (ln_1p(z) - ln_1p(-z))
}

fn asinh(z: Complex64) -> Complex64 {
    if z.re < 0.0 { -asinh(-z) } else { ln_1p(z + divide(z * z, 1.0 + sqrt(1.0 + z * z))) }
}
