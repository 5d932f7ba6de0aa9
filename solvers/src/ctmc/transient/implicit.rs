//! Implicit Euler steps, extrapolated to a step of zero (Richardson's method).
//!
//! k such steps give the distribution at an Erlang time of k phases, whatever the stiffness, and by
//! elimination they need no subtraction. The logarithm of each figure has an expansion in 1/k.

use std::collections::VecDeque;

use super::{Course, DENSE_SPEED, Question, flushed};
use crate::ctmc::job::Job;
use crate::ctmc::operator::Operator;
use crate::ctmc::stationary::Resolvents;
use crate::ctmc::{Error, Method, Progress, SMALLEST_PROBABILITY, Stage};

/// Step counts go 6, 8, 12, 16, 24, …, and the last so many are extrapolated.
const POINTS: usize = 8;
/// Extrapolation magnifies rounding errors about this much.
const AMPLIFICATION: f64 = 16.0;
/// What a smooth figure takes in all.
const TYPICAL_STEPS: f64 = 1000.0;
const TYPICAL_FACTORISATIONS: f64 = 12.0;

pub(super) fn cost(question: Question, resolvents: &Resolvents) -> f64 {
    let (factorise, step) = unit_costs(question, resolvents);
    question.times.len() as f64 * (TYPICAL_FACTORISATIONS * factorise + TYPICAL_STEPS * step)
}

fn unit_costs(question: Question, resolvents: &Resolvents) -> (f64, f64) {
    let states = question.generator.states() as f64;
    let factorise = resolvents.operations / DENSE_SPEED + 4.0 * resolvents.operations_to_apply + 500.0 * states;
    (factorise, resolvents.operations_to_apply / 2.0 + 30.0 * states)
}

/// Nothing if the tolerance is not met at a cost within `allowance`.
pub(super) fn solve(
    question: Question,
    resolvents: &Resolvents,
    allowance: f64,
    job: Job,
) -> Result<Option<Course>, Error> {
    if cost(question, resolvents) > allowance {
        return Ok(None);
    }
    let (factorise, step) = unit_costs(question, resolvents);
    let mut course = Course { values: Vec::new(), error_estimate: 0.0, method: Method::Extrapolation, iterations: 0 };
    let mut spent = 0.0;
    for (index, &time) in question.times.iter().enumerate() {
        let mut table = Table::default();
        let mut steps = 6;
        while time > 0.0 && table.error > job.tolerance {
            spent += factorise + steps as f64 * step;
            if spent > allowance || rounding(steps) > job.tolerance {
                return Ok(None);
            }
            let fraction = index as f64 / question.times.len() as f64;
            let progress = Progress::new(Stage::Evolving, question.generator.states(), fraction);
            table.add(steps, euler(question, resolvents, time, steps, progress, job)?);
            course.iterations += steps;
            steps = if steps.is_power_of_two() { steps / 2 * 3 } else { steps / 3 * 4 };
        }
        if time > 0.0 {
            course.error_estimate = course.error_estimate.max(table.error);
        }
        course.values.push(if time > 0.0 { table.best } else { question.unchanged_after(0.0) });
    }
    Ok(Some(course))
}

fn rounding(steps: usize) -> f64 {
    AMPLIFICATION * f64::EPSILON * steps as f64
}

fn euler(
    question: Question,
    resolvents: &Resolvents,
    time: f64,
    steps: usize,
    progress: Progress,
    job: Job,
) -> Result<Vec<f64>, Error> {
    let resolvent = resolvents.at_rate(steps as f64 / time, job)?;
    let (mut distribution, mut earned) = (question.start.to_vec(), 0.0);
    for _ in 0..steps {
        job.options.report(progress)?;
        resolvent.apply(&mut distribution);
        let total: f64 = distribution.iter().sum();
        distribution.iter_mut().for_each(|share| *share = flushed(*share / total));
        if question.observed.is_integral() {
            earned += question.observed.of(&distribution)[0];
        }
    }
    Ok(if question.observed.is_integral() {
        vec![earned * time / steps as f64]
    } else {
        question.observed.of(&distribution).into_owned()
    })
}

struct Table {
    /// Step counts with their results.
    points: VecDeque<(f64, Vec<f64>)>,
    best: Vec<f64>,
    /// The relative change that the last point made to `best`, and rounding.
    error: f64,
}

impl Default for Table {
    fn default() -> Self {
        Self { points: VecDeque::new(), best: Vec::new(), error: f64::INFINITY }
    }
}

impl Table {
    fn add(&mut self, steps: usize, newest: Vec<f64>) {
        let full = self.points.len() == POINTS;
        if full {
            self.points.pop_front();
        }
        self.points.push_back((steps as f64, newest));
        // Lagrange's weights for the value at 1/k = 0.
        let weight =
            |own: f64| self.points.iter().filter(|other| other.0 != own).map(|other| own / (own - other.0)).product();
        let weights: Vec<f64> = self.points.iter().map(|point| weight(point.0)).collect();
        let extrapolated = |(index, &last): (usize, &f64)| {
            // Long steps smear probability out, so what has underflowed stays so with shorter ones.
            if last < SMALLEST_PROBABILITY {
                return 0.0;
            }
            let logarithms = self.points.iter().map(|(_, values)| (values[index] / last).ln());
            last * logarithms.zip(&weights).map(|(logarithm, weight)| logarithm * weight).sum::<f64>().exp()
        };
        let best: Vec<f64> = self.points[self.points.len() - 1].1.iter().enumerate().map(extrapolated).collect();
        if full {
            let changes =
                best.iter().zip(&self.best).map(|(new, old)| (new - old).abs() / new.max(SMALLEST_PROBABILITY));
            let largest = changes
                .fold(0.0, |largest: f64, change| if change.is_nan() { f64::INFINITY } else { largest.max(change) });
            self.error = largest + rounding(steps);
        }
        self.best = best;
    }
}
