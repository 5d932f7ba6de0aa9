//! Inversion against closed forms.

use std::f64::consts::PI;
use std::sync::atomic::{AtomicUsize, Ordering};

use erlangen_solvers::laplace::{
    Complex64, Error, Expression, Method, Options, TransformedLaw, invert, invert_complex, invert_generating_function,
};
use erlangen_solvers::numeric::{Approximation, ln_poisson};
use rand::Rng;

use crate::{assert_honest, random};

type Case = (&'static str, fn(f64) -> f64, &'static [f64]);

fn function(text: &str) -> impl Fn(Complex64) -> Complex64 + Sync + use<> {
    let expression = Expression::parse(text, "s", &[]).unwrap();
    move |s| expression.evaluate(s)
}

fn at(text: &str, time: f64, options: &Options) -> Result<Approximation, Error> {
    Ok(invert(function(text), &[time], options)?[0])
}

fn check(cases: &[Case], most: impl Fn(f64) -> f64) {
    for &(text, inverse, times) in cases {
        let together = invert(function(text), times, &Options::default()).unwrap();
        for (&time, found) in times.iter().zip(together) {
            for found in [found, at(text, time, &Options::default()).unwrap()] {
                assert_honest(found, inverse(time), most(inverse(time)), (text, time));
            }
        }
    }
}

#[test]
fn tiny_and_huge_values_keep_their_relative_accuracy() {
    let cases: [Case; 9] = [
        ("1/(s+1)", |t| (-t).exp(), &[1e-9, 1.0, 70.0, 600.0]),
        ("1/sqrt(s)", |t| 1.0 / (PI * t).sqrt(), &[1e-3, 1e9]),
        ("-(euler+ln(s))/s", f64::ln, &[0.01, 1000.0]),
        ("exp(-sqrt(s))", |t| (-0.25 / t).exp() / (4.0 * PI * t.powi(3)).sqrt(), &[0.005, 1.0, 100.0]),
        ("1/((s+1)^2+1e4)", |t| (-t).exp() * (100.0 * t).sin() / 100.0, &[1.0, 40.0]),
        ("1/s^21", |t| t.powi(20) / 2_432_902_008_176_640_000.0, &[0.1, 10.0]),
        ("1/(s-1)", f64::exp, &[1.0, 30.0, 200.0]),
        ("1/sqrt(s-1)", |t| t.exp() / (PI * t).sqrt(), &[50.0]),
        ("1/((s-0.1)^2+1)", |t| (0.1 * t).exp() * t.sin(), &[10.0, 100.0, 1000.0]),
    ];
    check(&cases, |value| 1e-8 * value.abs());
}

#[test]
fn delays_jumps_and_oscillation() {
    let cases: [Case; 8] = [
        ("exp(-s)/s", |t| (t > 1.0).into(), &[0.5, 0.99, 1.01, 1e6]),
        ("1/(s*(1+exp(-s)))", |t| 1.0 - t.floor() % 2.0, &[0.5, 5.5, 100.5]),
        ("(1-exp(-s))^2/s^2", |t| (1.0 - (t - 1.0).abs()).max(0.0), &[0.5, 1.5, 3.0]),
        ("1/(s^2+1)+1/(s+1)", |t| t.sin() + (-t).exp(), &[1.0, 100.0, 3000.0]),
        ("1/(s+1)+1e-3/(s^2+1e6)", |t| (-t).exp() + 1e-6 * (1000.0 * t).sin(), &[1.0, 5.0]),
        ("1/(s+1)+3e-4/(s^2+900)", |t| (-t).exp() + 1e-5 * (30.0 * t).sin(), &[23.22515441988787, 88.19748525897502]),
        ("1/sqrt(s^2+1)", libm::j0, &[1.0, 50.0]),
        ("(500/(s+500))^500", |t| 500.0 * ln_poisson(499.0, 500.0 * t).exp(), &[0.75, 1.0, 1.125, 1.5]),
    ];
    check(&cases, |_| 1e-8);
}

#[test]
fn a_corner_a_jump_and_a_noisy_formula_give_fewer_digits_and_say_so() {
    let cases: [Case; 3] = [
        ("(1-exp(-s))/s^2", |t| t.min(1.0), &[1.0]),
        ("exp(-s)/s", |_| 0.5, &[1.0]),
        ("ln(1+1/s)", |t| -(-t).exp_m1() / t, &[1e-6, 1e-4, 1e-2]),
    ];
    check(&cases, |_| 1e-4);
}

#[test]
fn estimates_cover_the_error_for_random_sums_of_delayed_oscillations() {
    let mut random = random();
    for case in 0..150 {
        let mut term = |_| {
            let delay = if random.random_bool(0.25) { random.random_range(0.0..5.0) } else { 0.0 };
            let pole = Complex64::new(random.random_range(-3.0..0.5), 10f64.powf(random.random_range(-2.0..2.0)));
            (
                Complex64::from_polar(10f64.powf(random.random_range(-3.0..0.0)), random.random_range(0.0..PI)),
                pole,
                delay,
            )
        };
        let terms: Vec<(Complex64, Complex64, f64)> = (0..=case % 3).map(&mut term).collect();
        let time = 10f64.powf(random.random_range(-2.0..1.5));
        let transform = |s: Complex64| {
            let pair = |&(size, pole, delay): &(Complex64, Complex64, f64)| {
                (size / (s - pole) + size.conj() / (s - pole.conj())) * (-s * delay).exp()
            };
            terms.iter().map(pair).sum()
        };
        let started = terms.iter().filter(|term| term.2 < time);
        let expected: f64 = started.map(|(size, pole, delay)| 2.0 * (size * (pole * (time - delay)).exp()).re).sum();
        let found = invert(transform, &[time], &Options::default()).unwrap()[0];
        assert_honest(found, expected, 1e-7 * expected.abs().max(1.0), (&terms, time));
    }
}

#[test]
fn a_smooth_point_takes_about_a_hundred_evaluations() {
    let count = AtomicUsize::new(0);
    let transform = |s: Complex64| {
        count.fetch_add(1, Ordering::Relaxed);
        s.sqrt().inv()
    };
    invert(transform, &(1..=1000).map(f64::from).collect::<Vec<_>>(), &Options::default()).unwrap();
    assert!(count.into_inner() < 125_000);
}

#[test]
fn each_named_method_reaches_its_accuracy() {
    let methods = [
        (Method::Euler, 1e-9),
        (Method::Talbot, 1e-10),
        (Method::DeHoog, 1e-10),
        (Method::GaverStehfest, 1e-4),
        (Method::Cme, 1e-5),
    ];
    for (method, most) in methods {
        let options = Options::default().with_method(method);
        assert_honest(at("1/(s+1)", 2.0, &options).unwrap(), (-2f64).exp(), most, method);
        assert_honest(at("1/(s-1)", 20.0, &options).unwrap(), 20f64.exp(), 10.0 * most * 20f64.exp(), method);
    }
}

#[test]
fn cme_is_as_concentrated_as_the_best_known_and_never_overshoots() {
    let cme = |order| Options::default().with_method(Method::Cme).with_order(order);
    for (order, variation) in [(50, 1.600e-4), (100, 3.63e-5), (200, 8.32e-6)] {
        // The average of t² under a density of mean 1 is 1 plus its variance.
        approx::assert_relative_eq!(at("2/s^3", 1.0, &cme(order)).unwrap().value - 1.0, variation, max_relative = 0.01);
    }
    let steps = invert(function("exp(-s)/s"), &[0.9, 0.95, 1.05, 1.1], &cme(200)).unwrap();
    assert!(steps.is_sorted_by_key(|step| step.value) && steps[0].value > 0.0 && steps[3].value < 1.0, "{steps:?}");
}

#[test]
fn failures_are_errors() {
    let (auto, talbot) = (Options::default(), Options::default().with_method(Method::Talbot));
    assert!(matches!(at("exp(-s)/s", 0.5, &talbot), Err(Error::NotConverged { method: Method::Talbot, .. })));
    assert!(matches!(at("exp(-s)", 1.0, &auto), Err(Error::NotConverged { .. })));
    assert!(matches!(at("1/(s^2+1)", 1e9, &auto), Err(Error::Oscillates { .. })));
    assert!(matches!(at("1/(s-1)", 800.0, &auto), Err(Error::Overflow { .. })));
    assert!(matches!(at("ln(0*s)", 1.0, &auto), Err(Error::NotFinite { .. })));
    assert!(matches!(at("1/(s-i)", 1.0, &auto), Err(Error::NotReal { .. })));
    let bad_options = [auto.clone().with_tolerance(0.0), auto.clone().with_order(5), talbot.with_order(0)];
    assert!(bad_options.iter().all(|options| at("1/s", 1.0, options).unwrap_err().is_bad_input()));
    assert!([0.0, -1.0, f64::NAN].iter().all(|&time| at("1/s", time, &auto).unwrap_err().is_bad_input()));
}

#[test]
fn a_complex_inverse_has_both_parts() {
    let [real, imaginary] = invert_complex(function("1/(s-i)"), &[2.0], &Options::default()).unwrap()[0];
    assert_honest(real, 2f64.cos(), 1e-10, "real");
    assert_honest(imaginary, 2f64.sin(), 1e-10, "imaginary");
}

#[test]
fn generating_functions() {
    let indices = [0, 900, 1000, 1100, 5000];
    for (index, found) in indices.iter().zip(invert_generating_function(function("exp(1000*(s-1))"), &indices).unwrap())
    {
        assert_honest(found, ln_poisson(*index as f64, 1000.0).exp(), 1e-12, index);
    }
    // The first passage of a fair random walk, which has a branch point at 1.
    assert_honest(invert_generating_function(function("1-sqrt(1-s)"), &[3]).unwrap()[0], 0.0625, 1e-13, "walk");
    assert!(matches!(invert_generating_function(function("1/(1-2*s)"), &[3]), Err(Error::NotConverged { .. })));
}

#[test]
fn a_law_from_its_transform() {
    let waiting = TransformedLaw::new(function("0.25*s/(s-0.75+0.75*exp(-s))"), Options::default()).unwrap();
    assert_honest(waiting.cdf(&[0.5]).unwrap()[0], 0.25 * 0.375f64.exp(), 1e-10, "cdf");
    assert_honest(waiting.density(&[0.5]).unwrap()[0], 0.1875 * 0.375f64.exp(), 1e-8, "density");
    assert_honest(waiting.quantile(0.4).unwrap(), 1.6f64.ln() / 0.75, 1e-9, "quantile");
    assert_eq!(waiting.quantile(0.2).unwrap().value, 0.0);
    // Takács's recursion.
    for (found, expected) in waiting.moments(3).unwrap().into_iter().zip([1.5, 5.5, 30.0]) {
        assert_honest(found, expected, 1e-10, "moment");
    }

    let levy = TransformedLaw::new(function("exp(-sqrt(s))"), Options::default()).unwrap();
    assert_honest(levy.survival(&[100.0]).unwrap()[0], libm::erf(0.05), 1e-10, "tail");
    assert!(matches!(levy.moments(1), Err(Error::NoMoment { order: 1, .. })));
    assert!(TransformedLaw::new(function("2/(s+1)"), Options::default()).is_err());
}
