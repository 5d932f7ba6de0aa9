//! What is left of the options' tolerance and memory for one part of a computation.

use std::sync::atomic::Ordering;

use super::{Error, Options};
use crate::memory::Budget;

/// One request for a solution.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub options: &'a Options,
    pub guess: Option<&'a [f64]>,
    pub budget: Budget,
    pub tolerance: f64,
}

impl<'a> Job<'a> {
    pub fn new(options: &'a Options) -> Self {
        Self { options, guess: None, budget: options.budget(), tolerance: options.tolerance }
    }

    pub fn guessing(self, guess: Option<&'a [f64]>) -> Self {
        Self { guess, ..self }
    }

    pub fn holding(self, bytes: f64) -> Self {
        Self { budget: self.budget.holding(bytes), ..self }
    }

    /// The same job at half the tolerance, for an answer whose error adds to another's.
    pub fn halved(self) -> Self {
        Self { tolerance: self.tolerance / 2.0, ..self }
    }

    pub fn require(&self, states: usize, bytes: f64) -> Result<(), Error> {
        self.budget.require(bytes).map_err(|shortfall| Error::too_large(states as f64, shortfall))?;
        if let Some(reserved) = &self.options.reserved {
            reserved.fetch_max((self.budget.held() + bytes) as u64, Ordering::Relaxed);
        }
        Ok(())
    }
}
