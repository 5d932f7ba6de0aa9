//! The load and offsets that carry the most traffic under a loss limit for each class.

use erlangen_solvers::search;

use super::classes::{Classes, require_class_count, require_one_each, require_positive_sizes, require_sizes};
use super::iteration::Iteration;
use super::{Analysis, Link, MOST_CHANNELS};
use crate::Error;
use crate::error::{require, require_count};

/// More distinct limits than this would take the search many minutes.
const MOST_LIMITS: usize = 8;
const LEAST_LIMIT: f64 = 1e-200;
const MOST_LOAD_PER_CHANNEL: f64 = 100.0;
/// Losses stay this share under their limits, so that a design rounded to eight digits keeps them.
const MARGIN: f64 = 1e-6;
const LOAD_TOLERANCE: f64 = 1e-10;
const THROUGHPUT_TOLERANCE: f64 = 1e-7;
/// The scan starts at this share of the mean length, grows by this factor, and has at most so many points.
const FIRST_SCANNED: f64 = 0.125;
const SCAN_GROWTH: f64 = 1.5;
const MOST_SCANNED: usize = 24;
/// Offsets that end this share of the search's reach from a bound are tried on it.
const NEAR_A_BOUND: f64 = 1e-3;

/// The problem of choosing a link's load and offsets, for a given mix of classes.
#[derive(Clone, Debug, PartialEq)]
pub struct Design {
    channels: u32,
    mix: Vec<f64>,
    max_loss: Vec<f64>,
    max_offset: f64,
    mean_lengths: Vec<f64>,
    min_load: f64,
    max_load: f64,
}

/// The best design that was found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Optimum {
    /// The arrival rate of each class.
    pub rates: Vec<f64>,
    /// The offset of each class.
    pub offsets: Vec<f64>,
    /// The offered load, in erlangs.
    pub load: f64,
    /// Whether the greatest load allowed holds the throughput down, and not a loss limit.
    pub at_max_load: bool,
    /// The losses and the throughput, by [`Link::fluid`].
    pub analysis: Analysis,
    /// The fluid queues that the whole search solved.
    pub solves: usize,
}

impl Design {
    /// No load below this many erlangs is tried.
    pub const LEAST_LOAD: f64 = 1e-15;

    /// Rates are to be in the proportions of `mix`, each class is to lose at most its `max_loss`,
    /// and offsets lie between 0 and `max_offset`. Values are checked when the design is solved.
    pub fn new(channels: u32, mix: impl Into<Vec<f64>>, max_loss: impl Into<Vec<f64>>, max_offset: f64) -> Self {
        let (mix, max_load) = (mix.into(), MOST_LOAD_PER_CHANNEL * f64::from(channels));
        Self {
            channels,
            mean_lengths: vec![1.0; mix.len()],
            mix,
            max_loss: max_loss.into(),
            max_offset,
            min_load: 0.0,
            max_load,
        }
    }

    /// The mean burst length of each class. By default all are 1.
    #[must_use]
    pub fn with_mean_lengths(self, mean_lengths: impl Into<Vec<f64>>) -> Self {
        Self { mean_lengths: mean_lengths.into(), ..self }
    }

    /// The least load that must be offered, in erlangs. By default 0.
    #[must_use]
    pub fn with_min_load(self, min_load: f64) -> Self {
        Self { min_load, ..self }
    }

    /// The greatest load that may be offered, in erlangs. By default 100 for each channel.
    #[must_use]
    pub fn with_max_load(self, max_load: f64) -> Self {
        Self { max_load, ..self }
    }

    /// The design with the greatest throughput by [`Link::fluid`], or `None` if none is feasible.
    ///
    /// Classes with the same limit share an offset, and those with the loosest have offset 0. Evenly
    /// spaced offsets are scanned, and the best are then moved freely to a local optimum. At each
    /// choice of offsets the load is the greatest that keeps all limits.
    ///
    /// # Errors
    /// If a parameter is out of range, or a search does not converge.
    pub fn solve(&self) -> Result<Option<Optimum>, Error> {
        self.validate()?;
        let limits = self.distinct_limits();
        if limits.contains(&0.0) {
            return Ok(None);
        }
        let ranks = self.max_loss.iter().map(|limit| limits.partition_point(|other| other > limit)).collect();
        let mut explorer =
            Explorer { design: self, ranks, load: self.load_range()[1].min(1.0), guess: Vec::new(), solves: 0 };
        let free = if self.max_offset > 0.0 { limits.len() - 1 } else { 0 };
        let offsets = explorer.best_offsets(free)?;
        let optimum = explorer.fullest(&offsets)?;
        Ok((self.is_feasible(&optimum)).then_some(Optimum { solves: explorer.solves, ..optimum }))
    }

    fn validate(&self) -> Result<(), Error> {
        require_count("channels", self.channels, MOST_CHANNELS)?;
        require_class_count("mix", self.mix.len())?;
        require_positive_sizes("mix", &self.mix)?;
        require_one_each("mean_lengths", &self.mean_lengths, self.mix.len())?;
        require_positive_sizes("mean_lengths", &self.mean_lengths)?;
        require_one_each("max_loss", &self.max_loss, self.mix.len())?;
        for &limit in &self.max_loss {
            require("max_loss", limit, limit == 0.0 || (LEAST_LIMIT..=1.0).contains(&limit), "0, or from 1e-200 to 1")?;
        }
        let few = self.distinct_limits().len() <= MOST_LIMITS;
        require("max_loss", &self.max_loss, few, &format!("a list of at most {MOST_LIMITS} different limits"))?;
        require_sizes("max_offset", &[self.max_offset])?;
        require_sizes("min_load", &[self.min_load])?;
        require_positive_sizes("max_load", &[self.max_load])?;
        require(
            "min_load",
            self.min_load,
            self.min_load <= self.max_load,
            &format!("at most the greatest load, {}", self.max_load),
        )
    }

    /// From the loosest to the strictest.
    fn distinct_limits(&self) -> Vec<f64> {
        let mut limits = self.max_loss.clone();
        limits.sort_by(|first, second| second.total_cmp(first));
        limits.dedup();
        limits
    }

    fn load_range(&self) -> [f64; 2] {
        [Self::LEAST_LOAD.min(self.max_load), self.max_load]
    }

    fn mean_length(&self) -> f64 {
        self.mix.iter().zip(&self.mean_lengths).map(|(share, length)| share * length).sum::<f64>()
            / self.mix.iter().sum::<f64>()
    }

    /// The logarithm of the greatest ratio of a loss to its limit.
    fn excess(&self, analysis: &Analysis) -> f64 {
        let limited = analysis.losses.iter().zip(&self.max_loss).filter(|&(_, &limit)| limit < 1.0);
        limited.map(|(loss, limit)| (loss / limit).ln()).fold(f64::NEG_INFINITY, f64::max)
    }

    fn is_feasible(&self, candidate: &Optimum) -> bool {
        candidate.load >= self.min_load && self.excess(&candidate.analysis) <= 0.0
    }
}

/// Evaluates designs, each starting from the solution of the last.
struct Explorer<'a> {
    design: &'a Design,
    /// By class: how many distinct limits are looser than its own.
    ranks: Vec<usize>,
    load: f64,
    guess: Vec<f64>,
    solves: usize,
}

impl Explorer<'_> {
    /// The best offsets of the `free` ranks after the first.
    fn best_offsets(&mut self, free: usize) -> Result<Vec<f64>, Error> {
        let (most, length) = (self.design.max_offset, self.design.mean_length());
        let spread = |last: f64| (1..=free).map(|rank| last * (rank as f64 / free as f64)).collect::<Vec<_>>();
        if free == 0 {
            return Ok(Vec::new());
        }
        let scanned = std::iter::successors(Some(FIRST_SCANNED * length), |last| Some(last * SCAN_GROWTH));
        let scanned = scanned.take(MOST_SCANNED).take_while(|&last| last < most);
        let mut best = (self.score(&spread(0.0))?, 0.0);
        for last in scanned.clone().chain((scanned.count() < MOST_SCANNED).then_some(most)) {
            let score = self.score(&spread(last))?;
            // A longer offset delays every burst, so it has to gain something.
            if score - best.0 > THROUGHPUT_TOLERANCE * best.0.abs() {
                best = (score, last);
            }
        }

        let reach = 0.25 * best.1.max(most.min(length));
        let penalized = |offsets: &[f64]| {
            let inside: Vec<f64> = offsets.iter().map(|offset| offset.clamp(0.0, most)).collect();
            let outside: f64 = offsets.iter().zip(&inside).map(|(offset, inside)| (offset - inside).abs()).sum();
            self.score(&inside).map(|score| score - score.abs() * outside / reach)
        };
        let found = search::maximum(penalized, &spread(best.1), reach, THROUGHPUT_TOLERANCE)?;
        let found = found.ok_or(Error::NotConverged { what: "the search for the best offsets" })?;
        let snap = |within: f64| -> Vec<f64> {
            let snapped = |&offset: &f64| {
                if offset <= within {
                    0.0
                } else if offset >= most - within {
                    most
                } else {
                    offset
                }
            };
            found.iter().map(snapped).collect()
        };
        let (inside, snapped) = (snap(0.0), snap(NEAR_A_BOUND * reach));
        let score = self.score(&inside)?;
        Ok(if score - self.score(&snapped)? <= THROUGHPUT_TOLERANCE * score.abs() { snapped } else { inside })
    }

    /// The throughput; or, to lead the search to feasible offsets, minus the load that is lacking.
    fn score(&mut self, offsets: &[f64]) -> Result<f64, Error> {
        let candidate = self.fullest(offsets)?;
        Ok(if self.design.is_feasible(&candidate) {
            candidate.analysis.throughput
        } else {
            (candidate.load - self.design.min_load).min(0.0) - self.design.excess(&candidate.analysis).max(0.0)
        })
    }

    /// The design with these offsets and the greatest load that keeps the limits, or else the least load.
    fn fullest(&mut self, offsets: &[f64]) -> Result<Optimum, Error> {
        let (design, start) = (self.design, self.load);
        let excess =
            |load: f64| self.evaluate(offsets, load).map(|candidate| design.excess(&candidate.analysis) + MARGIN);
        let load = search::greatest_allowed(excess, start, design.load_range(), LOAD_TOLERANCE)?;
        self.load = load.ok_or(Error::NotConverged { what: "the search for the greatest load" })?;
        self.evaluate(offsets, self.load)
    }

    fn evaluate(&mut self, by_rank: &[f64], load: f64) -> Result<Optimum, Error> {
        let Design { channels, mix, mean_lengths, max_load, .. } = self.design;
        let scale = load / (self.design.mean_length() * mix.iter().sum::<f64>());
        let rates: Vec<f64> = mix.iter().map(|share| share * scale).collect();
        let offset = |&rank: &usize| rank.checked_sub(1).and_then(|free| by_rank.get(free)).copied().unwrap_or(0.0);
        let offsets: Vec<f64> = self.ranks.iter().map(offset).collect();
        let classes = Classes::new(&offsets, mean_lengths, mix.len())?;
        let link = Link::new(*channels, rates, offsets).with_mean_lengths(mean_lengths.clone());
        let analysis = Iteration::new(&link, classes).solve(Some(&self.guess))?;
        self.guess.clone_from(&analysis.regime_probabilities);
        self.solves += analysis.solves;
        let Link { rates, offsets, .. } = link;
        Ok(Optimum { rates, offsets, load, at_max_load: load == *max_load, analysis, solves: 0 })
    }
}
