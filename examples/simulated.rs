//! Thirty queues in tandem are far too many to solve, but the same model can be simulated.

use erlangen::ctmc::{self, CounterModel, Event, Rate};
use erlangen::simulation::{Options, Tally};

const QUEUES: usize = 30;
const ROOM: u32 = 10;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut model = CounterModel::new();
    let queues: Vec<_> = (1..=QUEUES).map(|number| model.counter(format!("queue {number}"), ROOM)).collect();
    let last = queues[QUEUES - 1];
    model.event(Event::new("arrival", [(queues[0], 1)], Rate::constant(0.8)));
    for pair in queues.windows(2) {
        let service = Event::new("service", [(pair[0], -1), (pair[1], 1)], Rate::constant(1.0));
        model.event(service.when_blocked([(pair[0], -1)]));
    }
    model.event(Event::new("departure", [(last, -1)], Rate::constant(1.0)));
    println!("{:.1e} states", model.size(&ctmc::Options::default())?.states);

    let last_is_busy =
        |state: &[u32], time: f64, tallies: &mut [Tally]| tallies[0].add(f64::from(state[last] > 0) * time, time);
    let outcome = model.simulate(&Options::default().with_precision(0.0).with_budget(10_000_000), 1, &last_is_busy)?;
    let throughput = outcome.estimates[0].ok_or("no time passed")?;
    println!("throughput {:.4} ± {:.4}", throughput.value, throughput.half_width);
    Ok(())
}
