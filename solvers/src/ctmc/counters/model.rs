//! The statement of a counter model.

use super::event::{Counter, Event};
use super::layout::Layout;
use super::space::{Constraint, Space};
use super::{CounterChain, build};
use crate::ctmc::error::checked_rate;
use crate::ctmc::sparse::Generator;
use crate::ctmc::{Error, Options, Solver, stationary};

/// Counters stay below this, so that a jump cannot overflow them.
const MAX_COUNT: u32 = i32::MAX as u32;

/// A chain stated as integer counters, capacity constraints on them, and events.
///
/// Its states are all combinations of values that the maxima and capacities allow. Counters that no
/// event can raise stay at 0. The generator is never stored, and the size is known beforehand.
///
/// Declare counters in the order in which customers pass through them, and those that share a
/// capacity next to each other: the first speeds up the sweeps, the second keeps tables small.
///
/// ```
/// use erlangen_solvers::ctmc::{CounterModel, Event, Options, Rate};
///
/// // Calls of one and of three circuits share a link of 30.
/// let mut model = CounterModel::new();
/// let narrow = model.counter("narrow", 30);
/// let wide = model.counter("wide", 10);
/// model.weighted_capacity([(narrow, 1), (wide, 3)], 30);
/// for (calls, load) in [(narrow, 8.0), (wide, 2.0)] {
///     model.event(Event::new("call", [(calls, 1)], Rate::constant(load)));
///     model.event(Event::new("hang-up", [(calls, -1)], Rate::each(calls, 1.0)));
/// }
/// assert_eq!(model.size(&Options::default())?.states, 176.0);
/// # Ok::<(), erlangen_solvers::ctmc::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct CounterModel {
    pub(super) counters: Vec<Declared>,
    pub(super) constraints: Vec<Constraint>,
    pub(super) events: Vec<Event>,
    initial: Vec<(Counter, u32)>,
}

#[derive(Clone, Debug)]
pub(super) struct Declared {
    name: String,
    pub max: u32,
}

/// The size of a counter model, found without building it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Size {
    /// The number of states, exact up to 2^53.
    pub states: f64,
    /// Bytes that building and solving take at least, with the solver in the options.
    pub least_bytes: f64,
    /// Bytes that they take when memory is no object. [`Solver::Auto`] is slower with less.
    /// Elimination may need more, which is only known once the chain is built.
    pub bytes: f64,
}

impl CounterModel {
    /// A model with no counters yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a counter that runs from 0 to `max` and starts at 0.
    pub fn counter(&mut self, name: impl Into<String>, max: u32) -> Counter {
        self.counters.push(Declared { name: name.into(), max });
        Counter(self.counters.len() - 1)
    }

    /// Keeps the sum of `counters` at or below `limit`.
    pub fn capacity(&mut self, counters: impl IntoIterator<Item = Counter>, limit: u32) {
        self.weighted_capacity(counters.into_iter().map(|counter| (counter, 1)), limit);
    }

    /// Keeps the sum of counter times weight, over `terms`, at or below `limit`.
    pub fn weighted_capacity(&mut self, terms: impl IntoIterator<Item = (Counter, u32)>, limit: u32) {
        self.constraints.push(Constraint::new(terms.into_iter().map(|(counter, weight)| (counter.0, weight)), limit));
    }

    /// Adds an event.
    pub fn event(&mut self, event: Event) {
        self.events.push(event);
    }

    /// Starts `counter` at `value`. That matters only if the chain is not irreducible.
    pub fn start_at(&mut self, counter: Counter, value: u32) {
        self.initial.push((counter, value));
    }

    /// Counts the states and the memory, without allocating anything of that size.
    ///
    /// # Errors
    /// If the model is malformed, or [`Error::TooLarge`] if even counting would take long and the
    /// model is already known not to fit.
    pub fn size(&self, options: &Options) -> Result<Size, Error> {
        options.run(|| self.plan(options).map(|plan| plan.size))
    }

    /// Builds the chain, on all threads.
    ///
    /// # Errors
    /// [`Error::TooLarge`], before anything large is allocated, if the chain and the solver in
    /// `options` do not fit together. [`Error::InvalidRate`] names the event and the state.
    pub fn build(&self, options: &Options) -> Result<CounterChain, Error> {
        options.run(|| {
            let Plan { space, events, layout, size } = self.plan(options)?;
            options.budget().require(size.least_bytes).map_err(|shortfall| Error::too_large(size.states, shortfall))?;
            let initial = self.initial_state();
            let start = space.rank(&initial).ok_or_else(|| {
                Error::invalid("the initial state", self.describe(&initial), "within the maxima and capacities")
            })?;
            let blocks = build::blocks(&space, &events, layout.cut, &|state| self.describe(state), options)?;
            Ok(CounterChain::new(space, blocks, start, layout.bytes))
        })
    }

    fn plan(&self, options: &Options) -> Result<Plan<'_>, Error> {
        self.validate()?;
        let events: Vec<&Event> = self.events.iter().filter(|event| event.rate.factor > 0.0).collect();
        let per_state = stationary::least_workspace(options.solver, 1.0);
        let space = Space::new(self.live_maxima(&events), &self.constraints, options.budget(), per_state)?;
        let layout = Layout::choose(&space, &events);
        let states = space.count();
        let stored = if options.solver.uses_ilu() || options.solver == Solver::Gth {
            2.0 * Generator::bytes_for(states, states * events.len() as f64)
        } else {
            0.0
        };
        let size = Size {
            states,
            least_bytes: layout.bytes + stored + stationary::least_workspace(options.solver, states),
            bytes: layout.bytes + stored + stationary::workspace(options.solver, states),
        };
        Ok(Plan { space, events, layout, size })
    }

    pub(super) fn validate(&self) -> Result<(), Error> {
        if self.counters.is_empty() {
            return Err(Error::invalid("the number of counters", 0, "at least 1"));
        }
        if let Some(Declared { name, max }) = self.counters.iter().find(|counter| counter.max > MAX_COUNT) {
            return Err(Error::invalid(format!("the maximum of '{name}'"), max, format!("at most {MAX_COUNT}")));
        }
        let in_jumps =
            self.events.iter().flat_map(|event| &event.jumps).flat_map(|jump| &jump.0).map(|change| change.0);
        let in_rates = self.events.iter().flat_map(|event| &event.rate.counters).map(|counter| counter.0);
        let in_constraints = self.constraints.iter().flat_map(|constraint| &constraint.terms).map(|term| term.0);
        let mut used = in_jumps.chain(in_rates).chain(in_constraints).chain(self.initial.iter().map(|start| start.0.0));
        if let Some(stranger) = used.find(|&counter| counter >= self.counters.len()) {
            return Err(Error::invalid("a counter", format!("number {stranger}"), "one that this model declared"));
        }
        self.events
            .iter()
            .try_for_each(|event| checked_rate(event.rate.factor, || format!("'{}'", event.name)).map(drop))
    }

    pub(super) fn initial_state(&self) -> Vec<u32> {
        let mut state = vec![0; self.counters.len()];
        self.initial.iter().for_each(|&(counter, value)| state[counter.0] = value);
        state
    }

    /// The declared maxima, with 0 for counters that can never leave 0.
    pub(super) fn live_maxima(&self, events: &[&Event]) -> Vec<u32> {
        let mut live: Vec<bool> = self.initial_state().iter().map(|&value| value > 0).collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for jump in events.iter().flat_map(|event| &event.jumps) {
                if jump.0.iter().all(|&(counter, change)| change > 0 || live[counter]) {
                    for &(counter, _) in &jump.0 {
                        changed |= !std::mem::replace(&mut live[counter], true);
                    }
                }
            }
        }
        self.counters.iter().zip(live).map(|(counter, live)| if live { counter.max } else { 0 }).collect()
    }

    pub(super) fn describe(&self, state: &[u32]) -> String {
        let values: Vec<_> =
            self.counters.iter().zip(state).map(|(counter, value)| format!("{}={value}", counter.name)).collect();
        format!("({})", values.join(", "))
    }
}

struct Plan<'a> {
    space: Space,
    events: Vec<&'a Event>,
    layout: Layout,
    size: Size,
}
