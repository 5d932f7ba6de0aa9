//! The long run of a chain that may have transient states and several closed classes.

use super::Generator;
use super::classes::Classes;
use super::stopped::Stopped;
use crate::ctmc::job::Job;
use crate::ctmc::operator::Operator;
use crate::ctmc::stationary;
use crate::ctmc::{Error, Evidence, Stationary};

/// Bytes for each state while classes are found, and while they are solved one by one.
const CLASS_SEARCH_BYTES: f64 = 24.0;
const CLASS_LIST_BYTES: f64 = 48.0;

/// Solves each closed class that can be reached, and weights it by the chance of ending there.
pub(crate) fn long_run(generator: &Generator, initial: Option<&[(usize, f64)]>, job: Job) -> Result<Stationary, Error> {
    let states = generator.states();
    job.require(states, CLASS_SEARCH_BYTES * states as f64)?;
    let classes = Classes::of(generator);
    if classes.count == 1 {
        drop(classes);
        return stationary::irreducible(generator, job);
    }
    let pieces = CLASS_LIST_BYTES * states as f64 + 2.0 * generator.bytes();
    job.require(states, pieces)?;
    let job = job.holding(pieces);

    let by_class = classes.states_by_class();
    let (closed, transient) = reachable_classes(generator, &classes, &classes.members(&by_class), initial);
    let (weights, weighting) = match (closed.len(), initial) {
        (1, _) => (vec![1.0], None),
        (classes, None) => return Err(Error::NoInitialState { classes }),
        (_, Some(initial)) => {
            let (weights, evidence) = absorption(generator, &closed, &transient, initial, job.halved().guessing(None))?;
            (weights, Some(evidence))
        }
    };

    let mut position = vec![0; states];
    for (place, &state) in closed.iter().flat_map(|class| class.iter().enumerate()) {
        position[state] = place;
    }
    let job = if weighting.is_some() { job.halved() } else { job };
    let mut distribution = vec![0.0; states];
    let mut solved = Vec::with_capacity(closed.len());
    for (&class, weight) in closed.iter().zip(weights) {
        let inside = |state: usize| classes.of_state[state] == classes.of_state[class[0]];
        let piece = generator.restricted(class, |state| inside(state).then_some(position[state]));
        let guess: Option<Vec<f64>> = job.guess.map(|guess| class.iter().map(|&state| guess[state]).collect());
        let guess = guess.as_deref().filter(|guess| guess.iter().any(|&share| share > 0.0));
        let solution = stationary::irreducible(&piece, job.guessing(guess))?;
        for (&state, share) in class.iter().zip(solution.distribution) {
            distribution[state] = weight * share;
        }
        solved.push(solution.evidence);
    }
    Ok(Stationary { distribution, closed_classes: closed.len(), evidence: combined(&solved, weighting) })
}

/// The states of each closed class that can be reached.
pub(super) fn closed_classes(generator: &Generator, initial: Option<&[(usize, f64)]>) -> Vec<Vec<usize>> {
    let classes = Classes::of(generator);
    let by_class = classes.states_by_class();
    let (closed, _) = reachable_classes(generator, &classes, &classes.members(&by_class), initial);
    let mut closed: Vec<Vec<usize>> = closed.into_iter().map(<[usize]>::to_vec).collect();
    closed.sort_unstable_by_key(|class| class[0]);
    closed
}

/// The closed classes and the transient states that can be reached; all of them if there is no start.
fn reachable_classes<'a>(
    generator: &Generator,
    classes: &Classes,
    members: &[&'a [usize]],
    initial: Option<&[(usize, f64)]>,
) -> (Vec<&'a [usize]>, Vec<usize>) {
    let class_of = |state: usize| classes.of_state[state] as usize;
    let mut reached = vec![initial.is_none(); classes.count];
    for &(state, _) in initial.unwrap_or_default() {
        reached[class_of(state)] = true;
    }
    let mut leaks = vec![false; classes.count];
    for (class, states) in members.iter().enumerate() {
        let feeders =
            states.iter().flat_map(|&state| generator.sources(state)).map(|&source| class_of(source as usize));
        for feeder in feeders.filter(|&feeder| feeder != class) {
            leaks[feeder] = true;
            reached[class] |= reached[feeder];
        }
    }
    let reached_where = |leaking: bool| {
        let chosen: Vec<bool> =
            reached.iter().zip(&leaks).map(|(&reached, &leaks)| reached && leaks == leaking).collect();
        members.iter().zip(chosen).filter_map(|(&class, chosen)| chosen.then_some(class))
    };
    let mut transient: Vec<usize> = reached_where(true).flatten().copied().collect();
    transient.sort_unstable();
    (reached_where(false).collect(), transient)
}

/// The probability of ending in each closed class.
fn absorption(
    generator: &Generator,
    closed: &[&[usize]],
    transient: &[usize],
    initial: &[(usize, f64)],
    job: Job,
) -> Result<(Vec<f64>, Evidence), Error> {
    let mut sink_of = vec![0; generator.states()];
    for (sink, class) in closed.iter().enumerate() {
        class.iter().for_each(|&state| sink_of[state] = sink);
    }
    Stopped::new(generator, transient.to_vec(), closed.len(), |state| sink_of[state], initial).endings(job)
}

/// The evidence for the whole, under the name of the solver that worked hardest.
fn combined(classes: &[Evidence], weighting: Option<Evidence>) -> Evidence {
    let all = || classes.iter().chain(&weighting);
    let hardest = all().max_by_key(|piece| piece.iterations).unwrap_or(&classes[0]);
    Evidence {
        iterations: all().map(|piece| piece.iterations).sum(),
        residual: all().map(|piece| piece.residual).fold(0.0, f64::max),
        error_estimate: classes.iter().map(|class| class.error_estimate).fold(0.0, f64::max)
            + weighting.map_or(0.0, |weighting| weighting.error_estimate),
        ..*hardest
    }
}
