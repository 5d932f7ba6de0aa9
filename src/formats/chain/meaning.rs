//! What the entries of a matrix stand for, told from its sums.

use std::fmt;
use std::path::Path;

use rayon::prelude::*;

use super::Error;
use super::draft::{Draft, Transition};
use crate::formats;

/// How far a sum may be off, relative to the size of its terms: entries are often printed to six digits.
pub(super) const SUM_TOLERANCE: f64 = 1e-5;
/// A sum that is off by more than this gets a warning.
const CLEAN_SUM: f64 = 1e-9;

/// What the entries of a matrix are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Meaning {
    /// Rates from row to column, with rows that sum to 0
    Generator,
    /// Rates from column to row, with columns that sum to 0
    GeneratorTransposed,
    /// Rates from row to column; negative entries on the diagonal are ignored
    Rates,
    /// The same from column to row
    RatesTransposed,
    /// Probabilities of a step from row to column, with rows that sum to 1
    Stochastic,
    /// The same from column to row, with columns that sum to 1
    StochasticTransposed,
}

impl fmt::Display for Meaning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = match self.sum() {
            None => "rates",
            Some(0.0) => "generator",
            Some(_) => "stochastic",
        };
        write!(formatter, "{kind}{}", if self.is_transposed() { "-transposed" } else { "" })
    }
}

/// The row or column that is furthest from its sum.
struct Imbalance {
    place: usize,
    sum: f64,
    relative: f64,
}

impl Meaning {
    pub(super) fn is_transposed(self) -> bool {
        matches!(self, Self::GeneratorTransposed | Self::RatesTransposed | Self::StochasticTransposed)
    }

    /// What the entries out of each state add up to.
    fn sum(self) -> Option<f64> {
        match self {
            Self::Generator | Self::GeneratorTransposed => Some(0.0),
            Self::Stochastic | Self::StochasticTransposed => Some(1.0),
            Self::Rates | Self::RatesTransposed => None,
        }
    }

    fn imbalance(self, draft: &Draft) -> Option<Imbalance> {
        let (wanted, mut sums) = (self.sum()?, vec![(0.0, 0.0); draft.states]);
        for &(row, column, entry) in &draft.transitions {
            let (sum, size) = &mut sums[if self.is_transposed() { column } else { row } as usize];
            (*sum, *size) = (*sum + entry, f64::max(*size, entry.abs()));
        }
        let of = |(place, (sum, size)): (usize, (f64, f64))| Imbalance {
            place,
            sum,
            relative: (sum - wanted).abs() / size.max(wanted).max(f64::MIN_POSITIVE),
        };
        sums.into_iter()
            .enumerate()
            .map(of)
            .reduce(|worst, next| if next.relative > worst.relative { next } else { worst })
    }

    pub(super) fn fits(self, draft: &Draft) -> bool {
        self.imbalance(draft).is_none_or(|worst| worst.relative <= SUM_TOLERANCE)
    }

    /// `first` is the file's number for the first row.
    fn describe(self, Imbalance { place, sum, .. }: &Imbalance, first: usize) -> String {
        format!("{} {} sums to {sum:?}", if self.is_transposed() { "column" } else { "row" }, place + first)
    }

    /// The one meaning that the sums of a matrix allow.
    pub(super) fn of(path: &Path, draft: &Draft, first: usize) -> Result<Self, Error> {
        let has_negative = draft.transitions.iter().any(|entry| entry.2 < 0.0);
        let pair = match has_negative {
            true => [Self::Generator, Self::GeneratorTransposed],
            false => [Self::Stochastic, Self::StochasticTransposed],
        };
        let rates = [Self::Rates, Self::RatesTransposed];
        let (problem, meanings) = match pair.map(|meaning| meaning.fits(draft)) {
            [true, false] => return Ok(pair[0]),
            [false, true] => return Ok(pair[1]),
            [true, true] if is_symmetric(&draft.transitions) => return Ok(pair[0]),
            [false, false] if !has_negative && is_symmetric(&draft.transitions) => return Ok(Self::Rates),
            [true, true] => (format!("both its rows and its columns sum to {}", u8::from(!has_negative)), pair),
            [false, false] => {
                let sums = pair.iter().filter_map(|meaning| Some(meaning.describe(&meaning.imbalance(draft)?, first)));
                let sums = sums.collect::<Vec<_>>().join(" and ");
                (format!("it is neither a generator nor stochastic: {sums}"), rates)
            }
        };
        let error =
            formats::Error::in_file(path, format!("{problem}, so it does not show which way its transitions go"));
        Err(Error::Ambiguous { error, meanings: meanings.to_vec() })
    }

    /// Turns the entries of a matrix with this meaning into transitions.
    pub(super) fn apply(self, path: &Path, draft: &mut Draft, first: usize) -> Result<(), Error> {
        if let Some(worst) = self.imbalance(draft).filter(|worst| worst.relative > CLEAN_SUM) {
            let sum = self.describe(&worst, first);
            if worst.relative > SUM_TOLERANCE {
                return Err(Error::in_file(path, format!("it is not a {self} matrix: {sum}")));
            }
            draft.warnings.push(format!("in {}, {sum}; the diagonal was taken to be rounded", path.display()));
        }
        draft.transitions.retain(|entry| entry.0 != entry.1 || entry.2 > 0.0);
        if self.is_transposed() {
            draft.transitions.iter_mut().for_each(|entry| (entry.0, entry.1) = (entry.1, entry.0));
        }
        draft.timeless = self.sum() == Some(1.0);
        if draft.timeless {
            draft.notes.push("The entries are probabilities, so the long run is counted in steps.".to_owned());
        }
        Ok(())
    }
}

pub(super) fn is_symmetric(entries: &[Transition]) -> bool {
    let half = |upper: bool| {
        let on_side =
            entries.iter().filter(|entry| entry.2 != 0.0 && entry.0 != entry.1 && (entry.0 < entry.1) == upper);
        let mut half: Vec<_> = on_side.map(|&(i, j, entry)| (i.min(j), i.max(j), entry.to_bits())).collect();
        half.par_sort_unstable();
        half
    };
    half(true) == half(false)
}

/// Refuses a negative entry off the diagonal, or on it unless `has_diagonal`.
#[inline]
pub(super) fn checked_entry(entry: Transition, has_diagonal: bool) -> Result<Transition, String> {
    match entry {
        (source, target, rate) if rate < 0.0 && !(has_diagonal && source == target) => {
            Err(format!("the rate {rate:?} is negative"))
        }
        _ => Ok(entry),
    }
}
