//! Following a chain through time, by whichever of three methods costs least.
//!
//! None of them subtracts probabilities, so tiny ones keep their relative accuracy.

mod implicit;
mod poisson;
mod settled;
mod squaring;
mod uniformise;

use std::borrow::Cow;

use super::job::Job;
use super::operator::Operator;
use super::sparse::Generator;
use super::stationary::Resolvents;
use super::{Error, Figure, Method, vector};

/// Smaller probabilities are dropped: processors are slow on numbers that have lost digits.
const NEGLIGIBLE: f64 = 1e-300;
/// Uniformising a little faster than any state is left keeps the chain aperiodic.
const RATE_MARGIN: f64 = 1.02;
/// Costs count the time of one entry of a sparse product. Dense kernels do this many operations in it.
const DENSE_SPEED: f64 = 50.0;
/// Uniformisation is not worth avoiding if it costs less than this for each state and transition.
const FEW_STEPS: f64 = 3000.0;
/// No stiff method is started that would take more than some minutes.
const GREATEST_COST: f64 = 5e11;

/// What is wanted at each time. Rewards are never negative.
#[derive(Clone, Copy)]
pub(crate) enum Observed<'a> {
    Distribution,
    /// The mean reward.
    Reward(&'a [f64]),
    /// The integral of the mean reward.
    Earned(&'a [f64]),
}

#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    pub generator: &'a Generator,
    pub start: &'a [f64],
    pub observed: Observed<'a>,
    pub times: &'a [f64],
}

pub(crate) struct Course {
    /// For each time, a distribution or a single value.
    pub values: Vec<Vec<f64>>,
    pub error_estimate: f64,
    pub method: Method,
    pub iterations: usize,
}

impl Course {
    /// The first value at each time.
    pub fn figures(&self) -> Vec<Figure> {
        let &Self { error_estimate, method, iterations, .. } = self;
        self.values.iter().map(|values| Figure { value: values[0], error_estimate, method, iterations }).collect()
    }
}

pub(crate) fn check_times(times: &[f64]) -> Result<(), Error> {
    match times.iter().find(|time| !(time.is_finite() && **time >= 0.0)) {
        Some(time) => Err(Error::invalid("a time", time, "finite and not negative")),
        None => Ok(()),
    }
}

impl<'a> Observed<'a> {
    fn reward(self) -> Option<&'a [f64]> {
        match self {
            Self::Distribution => None,
            Self::Reward(reward) | Self::Earned(reward) => Some(reward),
        }
    }

    fn is_integral(self) -> bool {
        matches!(self, Self::Earned(_))
    }

    /// What is seen of `distribution`, before any integration over time.
    fn of(self, distribution: &[f64]) -> Cow<'_, [f64]> {
        match self.reward() {
            None => Cow::Borrowed(distribution),
            Some(reward) => Cow::Owned(vec![vector::sum([distribution, reward], |[share, reward]| share * reward)]),
        }
    }

    /// The most that [`Self::of`] can give.
    fn largest(self) -> f64 {
        self.reward().map_or(1.0, |reward| vector::largest([reward], |[reward]| reward))
    }
}

impl Question<'_> {
    pub fn answer(self, job: Job) -> Result<Course, Error> {
        check_times(self.times)?;
        let states = self.generator.states();
        let kept = if self.observed.reward().is_none() { self.times.len() + 10 } else { 0 };
        let vectors = 8.0 * states as f64 * (kept + 6) as f64;
        job.require(states, vectors)?;
        let job = job.holding(vectors);

        let jumps = self.rate() * self.horizon();
        if jumps == 0.0 || self.observed.largest() == 0.0 {
            return Ok(self.unchanging());
        }
        let too_stiff = |reason| Error::TooStiff { time: self.horizon(), jumps: jumps / RATE_MARGIN, reason };
        if !jumps.is_finite() {
            return Err(too_stiff("the number of jumps overflows"));
        }
        let step = (states + self.generator.transitions()) as f64;
        let squaring = squaring::cost(self, job);
        if squaring < step * jumps && jumps > FEW_STEPS {
            return self.squared_or_implicit(squaring, step, job);
        }

        // Long before the horizon most chains have settled, which uniformisation notices.
        let mut uniformisation = uniformise::Run::new(self);
        if let Some(course) = uniformisation.advance(FEW_STEPS, job)? {
            return Ok(course);
        }
        let mut reason = "the chain is too large to eliminate";
        let resolvents = match Resolvents::new(self.generator, job) {
            Err(Error::TooLarge { .. }) => None,
            other => Some(other?),
        };
        if let Some(resolvents) = resolvents
            && let cost = implicit::cost(self, &resolvents)
            && cost < GREATEST_COST
        {
            let allowance = if uniformisation.can_finish(job) { step * jumps } else { GREATEST_COST };
            if let Some(course) = uniformisation.advance(cost / step, job)? {
                return Ok(course);
            }
            if let Some(course) = implicit::solve(self, &resolvents, allowance, job)? {
                return Ok(course);
            }
            reason = "implicit steps do not converge";
        }
        let steps = if uniformisation.can_finish(job) { f64::INFINITY } else { job.options.max_iterations as f64 };
        uniformisation.advance(steps, job)?.ok_or_else(|| too_stiff(reason))
    }

    /// Squares, at `cost`, unless implicit steps get there for less.
    fn squared_or_implicit(self, cost: f64, step: f64, job: Job) -> Result<Course, Error> {
        if cost > FEW_STEPS * step
            && let Ok(resolvents) = Resolvents::new(self.generator, job)
            && let Some(course) = implicit::solve(self, &resolvents, cost / 2.0, job)?
        {
            return Ok(course);
        }
        squaring::solve(self, job)
    }

    /// The rate of uniformisation.
    fn rate(&self) -> f64 {
        RATE_MARGIN * vector::largest([&self.generator.exit_rates()], |[exit]| exit)
    }

    fn horizon(&self) -> f64 {
        self.times.iter().copied().fold(0.0, f64::max)
    }

    fn unchanging(&self) -> Course {
        let values = self.times.iter().map(|&time| self.unchanged_after(time)).collect();
        Course { values, error_estimate: 0.0, method: Method::Graph, iterations: 0 }
    }

    fn unchanged_after(&self, time: f64) -> Vec<f64> {
        let factor = if self.observed.is_integral() { time } else { 1.0 };
        self.observed.of(self.start).iter().map(|value| factor * value).collect()
    }
}

#[inline(always)]
fn flushed(value: f64) -> f64 {
    if value < NEGLIGIBLE { 0.0 } else { value }
}
