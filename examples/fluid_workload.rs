//! The workload of an M/PH/1 queue, which is also the waiting time of its customers.
//!
//! The workload jumps at each arrival. Drawing each jump out into a rise at speed 1, through the
//! phases of the service time, gives a fluid queue. The workload is its level while it falls.

use erlangen::fluid::{Dynamics, Error, FluidQueue, Options};

const ARRIVALS: f64 = 0.8;
/// Service is Erlang: two phases of this rate.
const PHASE_RATE: f64 = 2.0;
const FALLING: usize = 0;

fn main() -> Result<(), Error> {
    let generator = [[0.0, ARRIVALS, 0.0], [0.0, 0.0, PHASE_RATE], [PHASE_RATE, 0.0, 0.0]];
    let queue = FluidQueue::new([0.0, f64::INFINITY], [Dynamics::new(generator, [-1.0, 1.0, 1.0])])?;
    let solution = queue.solve(&Options::default())?;
    let waiting = solution.level_given(&[FALLING])?;

    let (load, second_moment) = (ARRIVALS * 2.0 / PHASE_RATE, 6.0 / PHASE_RATE.powi(2));
    let pollaczek_khinchine = ARRIVALS * second_moment / (2.0 * (1.0 - load));
    println!("mean wait {:.12} (Pollaczek-Khinchine: {pollaczek_khinchine:.12})", waiting.mean());
    println!("P(no wait) = {:.12}", waiting.masses()[0]);
    println!("99% wait at most {:.6}", waiting.quantile(0.99)?);
    println!("P(wait > 250) = {:.6e}", waiting.at(250.0).survival);
    Ok(())
}
