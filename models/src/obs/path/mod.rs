//! Burst loss along a path of links, where a long burst holds two links at once.
//!
//! The model is that of Battestilli and Perros, *A Performance Study of an Optical Burst Switched
//! Network with Dynamic Simultaneous Link Possession*.
//!
//! ```
//! use erlangen_models::obs::path::BurstPath;
//! use erlangen_solvers::ctmc::Options;
//!
//! let path = BurstPath::new(2, 2).with_sources(4, 0.5).with_short_share(0.5).with_local_rate(1.0);
//! let exact = path.exact(&Options::default())?;
//! assert_eq!(exact.states, 46);
//! assert!((exact.figures.links[1].short_loss.unwrap() - 0.412475323756).abs() < 1e-11);
//! # Ok::<(), erlangen_models::Error>(())
//! ```

mod figures;
mod network;

use erlangen_solvers::ctmc::{CounterModel, Evidence, Options};

pub use figures::{EndToEndLoss, Figures, LinkFigures};
use network::Network;

use crate::Error;
use crate::error::{require, require_count, require_not_negative, require_positive};

const MOST_LINKS: u32 = 1000;
const MOST_WAVELENGTHS: u32 = 1_000_000;
/// Rates may differ from the holding rate by this factor either way.
const RATE_RANGE: f64 = 1e100;

/// A path of links with full wavelength conversion and no buffers.
///
/// Bursts enter link 1 from a finite set of sources, and every later link as Poisson traffic. All
/// travel to the end, and are lost at the first link that they find full.
#[derive(Clone, Debug, PartialEq)]
pub struct BurstPath {
    links: u32,
    wavelengths: u32,
    sources: u32,
    idle_rate: f64,
    short_share: f64,
    local_rate: f64,
    holding_rate: f64,
}

/// The solution of the whole Markov chain of a path.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Exact {
    /// The states that the chain can reach.
    pub states: usize,
    /// The losses and utilizations.
    pub figures: Figures,
    /// How the chain was solved. Its error estimate is that of each figure of each link.
    pub evidence: Evidence,
}

impl BurstPath {
    /// A path of 1 to 1000 `links`, with 1 to 1,000,000 `wavelengths` each. It needs
    /// [`Self::with_sources`]. By default half the bursts are short, there is no local traffic, and
    /// the holding rate is 1. Values are checked when the path is solved.
    pub fn new(links: u32, wavelengths: u32) -> Self {
        Self { links, wavelengths, sources: 0, idle_rate: 0.0, short_share: 0.5, local_rate: 0.0, holding_rate: 1.0 }
    }

    /// The sources at link 1. Each one that is not sending starts a burst at `idle_rate`.
    #[must_use]
    pub fn with_sources(self, sources: u32, idle_rate: f64) -> Self {
        Self { sources, idle_rate, ..self }
    }

    /// The share of bursts that are short, and hold one link at a time. The others hold two.
    #[must_use]
    pub fn with_short_share(self, short_share: f64) -> Self {
        Self { short_share, ..self }
    }

    /// The rate of bursts, short and long together, that join at each link after the first.
    #[must_use]
    pub fn with_local_rate(self, local_rate: f64) -> Self {
        Self { local_rate, ..self }
    }

    /// The rate at which a burst moves on by one link.
    #[must_use]
    pub fn with_holding_rate(self, holding_rate: f64) -> Self {
        Self { holding_rate, ..self }
    }

    /// The path's Markov chain, with the mean holding time as its unit of time. The counters are
    /// the paper's nodes in the order 1L, 1, (1,2), 2, ..., K, KL.
    pub fn counter_model(&self) -> Result<CounterModel, Error> {
        self.validate()?;
        Ok(Network::new(self).model)
    }

    /// Solves the whole chain, so that each figure of each link meets [`Options::tolerance`].
    ///
    /// # Errors
    /// If a parameter is out of range, the chain does not fit in memory, or the solver fails.
    pub fn exact(&self, options: &Options) -> Result<Exact, Error> {
        self.validate()?;
        let network = Network::new(self);
        let chain = network.model.build(options)?;
        // A loss is the ratio of two means, so it can have twice the error of the distribution.
        let halved = options.clone().with_tolerance((options.tolerance / 2.0).max(1e-14));
        let solution = chain.stationary(&halved)?;
        let figures = Figures::of(self, &network, &chain, &solution.distribution)?;
        let mut evidence = solution.evidence;
        evidence.error_estimate *= 2.0;
        Ok(Exact { states: chain.states(), figures, evidence })
    }

    fn validate(&self) -> Result<(), Error> {
        require_count("links", self.links, MOST_LINKS)?;
        require_count("wavelengths", self.wavelengths, MOST_WAVELENGTHS)?;
        require("sources", self.sources, self.sources > 0, "at least 1")?;
        require("short_share", self.short_share, (0.0..=1.0).contains(&self.short_share), "between 0 and 1")?;
        require_positive("holding_rate", self.holding_rate)?;
        for (name, rate) in [("idle_rate", self.idle_rate), ("local_rate", self.local_rate)] {
            require_not_negative(name, rate)?;
            let in_range = rate == 0.0 || (1.0 / RATE_RANGE..=RATE_RANGE).contains(&(rate / self.holding_rate));
            require(name, rate, in_range, "0, or within a factor of 1e100 of the holding rate")?;
        }
        let tiny = self.short_share > 0.0 && self.short_share < 1.0 / RATE_RANGE;
        require("short_share", self.short_share, !tiny, "0, or at least 1e-100")
    }
}
