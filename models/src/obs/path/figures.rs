//! Losses and utilizations of a path.

use erlangen_solvers::ctmc::{self, CounterChain, SMALLEST_PROBABILITY};

use super::BurstPath;
use super::network::Network;

/// What is reported of a path.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Figures {
    /// From link 1 on.
    pub links: Vec<LinkFigures>,
    /// An estimate that treats the links as independent, even when `links` is exact.
    pub end_to_end_loss: EndToEndLoss,
}

/// The figures of one link.
///
/// A loss is the share of the bursts coming from the link before, or from the sources, that find
/// this link full. It is `None` if no such burst ever comes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LinkFigures {
    /// The loss of short bursts.
    pub short_loss: Option<f64>,
    /// The loss of long bursts.
    pub long_loss: Option<f64>,
    /// The mean share of the wavelengths that are in use.
    pub utilization: f64,
    /// The share of time that all wavelengths are in use.
    pub full: f64,
    /// If set, the losses and `full` are positive but too small for double precision. They are
    /// then given as 0, and are below this bound.
    pub below: Option<f64>,
}

/// 1 − ∏(1 − loss) over the links, or `None` if a link has no loss of that kind.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct EndToEndLoss {
    /// For short bursts.
    pub short: Option<f64>,
    /// For long bursts.
    pub long: Option<f64>,
}

/// The means taken for each link: wavelengths in use, being full, and the offered and the lost
/// flow of each kind of burst.
const MEANS: usize = 6;

impl Figures {
    pub(super) fn of(
        path: &BurstPath,
        network: &Network,
        chain: &CounterChain,
        distribution: &[f64],
    ) -> Result<Self, ctmc::Error> {
        let means = chain.means(distribution, MEANS * network.links.len(), |state, values| {
            let mut offered = [0.0; 2];
            for (index, (link, values)) in network.links.iter().zip(values.chunks_exact_mut(MEANS)).enumerate() {
                let busy = state[link.long_head] + state[link.short] + state[link.long_tail];
                if index == 0 {
                    offered = [f64::from(path.sources - busy); 2];
                }
                let full = f64::from(busy == path.wavelengths);
                values.copy_from_slice(&[
                    f64::from(busy),
                    full,
                    offered[0],
                    offered[1],
                    full * offered[0],
                    full * offered[1],
                ]);
                offered = [state[link.short], state[link.long_head]].map(f64::from);
            }
        });
        let links = means.chunks_exact(MEANS).enumerate().map(|(index, means)| LinkFigures::of(path, index, means));
        Ok(Self::from_links(links.collect::<Result<_, _>>()?))
    }

    fn from_links(links: Vec<LinkFigures>) -> Self {
        // Adding up what each link takes of the survivors keeps tiny losses accurate.
        let over_path = |loss: fn(&LinkFigures) -> Option<f64>| {
            links.iter().try_fold(0.0, |lost: f64, link| Some(lost + (1.0 - lost) * loss(link)?))
        };
        let end_to_end_loss =
            EndToEndLoss { short: over_path(|link| link.short_loss), long: over_path(|link| link.long_loss) };
        Self { links, end_to_end_loss }
    }
}

impl LinkFigures {
    fn of(path: &BurstPath, index: usize, means: &[f64]) -> Result<Self, ctmc::Error> {
        let (busy, full, offered, lost) = (means[0], means[1], &means[2..4], &means[4..6]);
        let (from_sources, local) = (path.idle_rate > 0.0, path.local_rate > 0.0);
        // Local long bursts start on two links, so they first move on two links later.
        let comes = |share: f64, first_local: usize| {
            index == 0 || share > 0.0 && (from_sources || local && index >= first_local)
        };
        let comes = [comes(path.short_share, 2), comes(1.0 - path.short_share, 3)];
        let can_fill =
            if index == 0 { from_sources && path.sources >= path.wavelengths } else { from_sources || local };
        let can_lose = can_fill && (index > 0 || path.sources > path.wavelengths);

        let kinds = || (0..2).filter(|&kind| comes[kind]);
        let least_offered = kinds().map(|kind| offered[kind]).fold(1.0, f64::min);
        let underflowed = can_fill && full < SMALLEST_PROBABILITY
            || can_lose && kinds().any(|kind| lost[kind] < SMALLEST_PROBABILITY);
        let largest = kinds()
            .map(|kind| lost[kind].max(SMALLEST_PROBABILITY) / offered[kind])
            .fold(full.max(SMALLEST_PROBABILITY), f64::max);
        if least_offered < SMALLEST_PROBABILITY || underflowed && largest > 1e-30 {
            return Err(ctmc::Error::Underflow);
        }
        let shown = |share: f64| if underflowed { 0.0 } else { share.min(1.0) };
        let loss = |kind: usize| comes[kind].then(|| shown(lost[kind] / offered[kind]));
        Ok(Self {
            short_loss: loss(0),
            long_loss: loss(1),
            utilization: (busy / f64::from(path.wavelengths)).min(1.0),
            full: shown(full),
            below: underflowed.then(|| 10f64.powi(largest.log10().floor() as i32 + 1)),
        })
    }
}
