//! The formulas of Erlang and Engset for one group of servers, and their inverses.
//!
//! ```
//! use erlangen_models::loss::erlang::Formula;
//!
//! assert!((Formula::B.blocking(2, 1.0)? - 0.2).abs() < 1e-15);
//! assert_eq!(Formula::B.servers(100.0, 0.01)?, 117);
//! assert!((Formula::C.load(2, 1.0 / 3.0)? - 1.0).abs() < 1e-14);
//! # Ok::<(), erlangen_models::Error>(())
//! ```

use erlangen_solvers::numeric::{least_where, ln_poisson};

use crate::Error;
use crate::error::{require, require_count, require_not_negative};

pub(crate) const MOST_SERVERS: u32 = 2_000_000_000;
/// Below this many servers, summing every term is quicker than a logarithm and an exponential.
const FEW_SERVERS: u32 = 32;
/// A falling series ends at a term this small beside its sum.
const NEGLIGIBLE: f64 = 1e-21;

/// How calls arrive, and what becomes of one that finds every server busy.
///
/// Up to 2·10^9 servers are allowed. Probabilities keep their relative accuracy down to 1e-300.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Formula {
    /// Erlang B: Poisson calls, which are lost.
    B,
    /// Erlang C: Poisson calls of exponential length, which wait. Blocking is the share that waits,
    /// and is 1 if the load is not below the servers.
    C,
    /// Calls from a finite number of sources, which are lost. The load is what the sources would
    /// carry if nothing were lost, and blocking is the share of calls, not of time.
    Engset {
        /// The sources, of which a busy one makes no call.
        sources: u32,
    },
}

impl Formula {
    /// The share of calls that find all `servers` busy under `load` erlangs.
    pub fn blocking(self, servers: u32, load: f64) -> Result<f64, Error> {
        require("servers", servers, servers <= MOST_SERVERS, "at most 2000000000")?;
        self.require_load(load)?;
        Ok(self.evaluate(servers, load))
    }

    /// The fewest servers that block at most the share `blocking` of `load` erlangs.
    pub fn servers(self, load: f64, blocking: f64) -> Result<u32, Error> {
        self.require_load(load)?;
        require_target(blocking)?;
        // A target that is met exactly may be missed by rounding.
        let enough = |servers: u32| self.evaluate(servers, load) <= blocking * (1.0 + 1e-14);
        require("load", load, enough(MOST_SERVERS), "small enough for 2000000000 servers")?;
        let (mut low, mut high) = (0, MOST_SERVERS);
        while high - low > 1 {
            let middle = low.midpoint(high);
            *if enough(middle) { &mut high } else { &mut low } = middle;
        }
        Ok(high)
    }

    /// The load, in erlangs, of which `servers` servers block the share `blocking`.
    pub fn load(self, servers: u32, blocking: f64) -> Result<f64, Error> {
        require_count("servers", servers, MOST_SERVERS)?;
        require_target(blocking)?;
        if let Self::Engset { sources } = self {
            require("sources", sources, sources > servers, "more than the servers, or else no call is lost")?;
        }
        Ok(least_where(|load| load >= self.most_load() || self.evaluate(servers, load) >= blocking))
    }

    /// The erlangs that `servers` servers carry under `load`.
    pub fn carried(self, servers: u32, load: f64) -> Result<f64, Error> {
        self.blocking(servers, load)?;
        let served = |odds: f64| 1.0 / (1.0 + 1.0 / odds);
        Ok(match self {
            Self::B => load * served(odds_of_service(servers, |_| load)),
            Self::C => load.min(servers.into()),
            Self::Engset { sources } => {
                // A source whose call is lost is idle again at once.
                let (served, busy) = (served(engset_odds(servers, sources, load)), load / f64::from(sources));
                load * served / (1.0 - busy + busy * served)
            }
        })
    }

    fn evaluate(self, servers: u32, load: f64) -> f64 {
        match self {
            Self::B => erlang_b(servers, load),
            Self::C if load >= f64::from(servers) => 1.0,
            Self::C => {
                let lost = erlang_b(servers, load);
                f64::from(servers) * lost / (f64::from(servers) - load + load * lost)
            }
            Self::Engset { sources } => 1.0 / (1.0 + engset_odds(servers, sources, load)),
        }
    }

    fn most_load(self) -> f64 {
        if let Self::Engset { sources } = self { sources.into() } else { f64::INFINITY }
    }

    fn require_load(self, load: f64) -> Result<(), Error> {
        require_not_negative("load", load)?;
        if let Self::Engset { sources } = self {
            require_count("sources", sources, u32::MAX)?;
        }
        require("load", load, load < self.most_load(), "below the number of sources")
    }
}

fn require_target(blocking: f64) -> Result<(), Error> {
    require("blocking", blocking, (1e-300..1.0).contains(&blocking), "at least 1e-300 and below 1")
}

/// The share of Poisson calls that `servers` servers lose when offered `load` erlangs, which the
/// caller has checked to be finite and not negative. With no servers it is 1.
///
/// It takes at most about `10 √servers` steps, and keeps its relative accuracy down to 1e-300.
pub(crate) fn erlang_b(servers: u32, load: f64) -> f64 {
    if servers == 0 {
        1.0
    } else if load == 0.0 {
        0.0
    } else if servers < FEW_SERVERS || load >= f64::from(servers) {
        1.0 / (1.0 + odds_of_service(servers, |_| load))
    } else {
        let full = ln_poisson(f64::from(servers), load).exp();
        // A Poisson count above its mean is rarer than one half, so nothing cancels.
        full / (1.0 - full * poisson_tail(servers, load)[0] * load)
    }
}

fn engset_odds(servers: u32, sources: u32, load: f64) -> f64 {
    if servers >= sources {
        return f64::INFINITY;
    }
    // An arriving call sees the other sources only.
    let for_each_idle = load / (f64::from(sources) - load);
    odds_of_service(servers, |busy| f64::from(sources - busy) * for_each_idle)
}

/// The probability that some server is free over that of none, where `offered(busy)` is the load
/// that takes the number of busy servers up to `busy`. It is infinite where it overflows.
fn odds_of_service(servers: u32, offered: impl Fn(u32) -> f64) -> f64 {
    falling_series((1..=servers).rev().map(|busy| f64::from(busy) / offered(busy)))[0]
}

/// For a Poisson `X` with a mean `load` of at least `servers`: `P(X < servers)` and
/// `E[(servers - X)+]`, both over `P(X = servers)`.
pub(crate) fn poisson_head(servers: u32, load: f64) -> [f64; 2] {
    falling_series((1..=servers).rev().map(|busy| f64::from(busy) / load))
}

/// For a Poisson `X` with a mean `load` below `servers`: `P(X > servers)` and `E[(X - servers)+]`,
/// both over `load P(X = servers)`.
pub(crate) fn poisson_tail(servers: u32, load: f64) -> [f64; 2] {
    let first = u64::from(servers) + 1;
    falling_series((first..).map(|count| if count == first { 1.0 } else { load } / count as f64))
}

/// `Σ t_j` and `Σ j t_j` over `j` from 1, where `t_j` is the product of the first `j` `ratios`.
#[inline]
fn falling_series(ratios: impl Iterator<Item = f64>) -> [f64; 2] {
    let (mut term, mut place, mut sums) = (1.0, 0.0, [0.0; 2]);
    for ratio in ratios {
        (term, place) = (term * ratio, place + 1.0);
        sums = [sums[0] + term, sums[1] + place * term];
        if term <= NEGLIGIBLE * sums[0] {
            break;
        }
    }
    sums
}
