//! Skipping the first pass, where the states are known from a model with other rates.

use super::states::{ANY_WIDTH, States};
use super::{PackedChain, PackedModel, rows};
use crate::ctmc::Options;

impl PackedChain {
    /// As [`Self::new`], but quicker if the model reaches exactly the `known` [states](Self::states)
    /// of an earlier chain. That is checked, and otherwise the model is explored as usual.
    pub fn on_states<M: PackedModel>(
        model: &M,
        initial: &[u64],
        known: &[u64],
        options: &Options,
    ) -> Result<Self, M::Error> {
        let reused = options.run(|| {
            Ok(match model.words() {
                1 => Self::reuse::<1, M>(model, initial, known, options),
                2 => Self::reuse::<2, M>(model, initial, known, options),
                _ => Self::reuse::<ANY_WIDTH, M>(model, initial, known, options),
            })
        })?;
        reused.map_or_else(|| Self::new(model, initial, options), Ok)
    }

    fn reuse<const W: usize, M: PackedModel>(
        model: &M,
        initial: &[u64],
        known: &[u64],
        options: &Options,
    ) -> Option<Self> {
        let width = model.words();
        let are_states = |words: &[u64]| !words.is_empty() && words.len().is_multiple_of(width);
        if !(are_states(initial) && are_states(known) && known.chunks(width).is_sorted_by(|a, b| a < b)) {
            return None;
        }
        let mut states = States::<W>::new(width);
        known.chunks(width).for_each(|state| states.push(state));
        let initial: Vec<usize> =
            initial.chunks(width).map(|state| states.find_near(state, 0)).collect::<Option<_>>()?;
        // An error may come from a state that can no longer be reached, so only exploring can tell.
        let listed = rows::write(model, &states, options).ok()?;
        listed.chain.surely_reaches_all(&initial).then(|| Self { states: states.into_words(), initial, listed })
    }
}
