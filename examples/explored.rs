//! A model with its own state type: a queue whose server breaks down and is repaired.

use erlangen::ctmc::{Error, ExploredChain, Model, Options, Transitions};

const ROOM: u32 = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct State {
    jobs: u32,
    working: bool,
}

struct UnreliableQueue;

impl Model for UnreliableQueue {
    type State = State;

    fn initial(&self) -> State {
        State { jobs: 0, working: true }
    }

    fn transitions(&self, &State { jobs, working }: &State, to: &mut Transitions<State>) {
        to.add(State { jobs: ROOM.min(jobs + 1), working }, 0.5);
        to.add(State { jobs, working: !working }, if working { 0.01 } else { 0.3 });
        if working && jobs > 0 {
            to.add(State { jobs: jobs - 1, working }, 1.0);
        }
    }
}

fn main() -> Result<(), Error> {
    let options = Options::default();
    let chain = ExploredChain::new(&UnreliableQueue, &options)?;
    let shares = chain.stationary(&options)?.distribution;
    println!("mean queue {:.7}", chain.mean(&shares, |state| f64::from(state.jobs)));
    println!("loss {:.7e}", chain.probability(&shares, |state| state.jobs == ROOM));
    Ok(())
}
