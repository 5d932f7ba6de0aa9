//! What a point of a sweep learns from those before it, and leaves for those after.

use std::sync::OnceLock;

use crate::ctmc::{Options, WarmStart};
use crate::prism::StateSpace;

#[derive(Default)]
pub struct Neighbours {
    curve: usize,
    /// Where the point is along the curve.
    parameter: Option<f64>,
    earlier: Option<WarmStart>,
    state_space: StateSpace,
    legacy: Legacy,
}

#[derive(Default)]
pub struct Legacy {
    distribution: OnceLock<Vec<f64>>,
    state_space: OnceLock<StateSpace>,
}

impl Neighbours {
    /// The point's long-run distribution as its neighbours suggest it, or nothing.
    pub fn guess(&self) -> Vec<f64> {
        self.earlier.as_ref().zip(self.parameter).and_then(|(earlier, at)| earlier.guess(at)).unwrap_or_default()
    }

    pub fn leave_distribution(&self, distribution: Vec<f64>) {
        self.legacy.distribution.get_or_init(|| distribution);
    }

    pub fn state_space(&self) -> StateSpace {
        self.state_space.clone()
    }

    pub fn leave_state_space(&self, state_space: StateSpace) {
        self.legacy.state_space.get_or_init(|| state_space);
    }

    pub(super) fn for_point(&self, curve: usize, parameter: Option<f64>) -> Self {
        let earlier = self.earlier.clone().filter(|_| curve == self.curve);
        Self { curve, parameter, earlier, state_space: self.state_space(), legacy: Legacy::default() }
    }

    pub(super) fn has_any(&self) -> bool {
        self.earlier.is_some()
    }

    pub(super) fn into_legacy(self) -> Legacy {
        self.legacy
    }

    /// Adds what this point has left to what it was given.
    pub(super) fn inherit(&mut self, legacy: Legacy, limits: &Options) {
        self.state_space = legacy.state_space.into_inner().unwrap_or_default();
        if let (Some(distribution), Some(parameter)) = (legacy.distribution.into_inner(), self.parameter) {
            self.earlier.get_or_insert_default().record(parameter, distribution, limits);
        }
    }
}
