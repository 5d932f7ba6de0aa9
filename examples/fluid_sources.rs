//! The on-off sources of Anick, Mitra and Sondhi: how large a buffer do they need?

use erlangen::fluid::{Dynamics, Error, FluidQueue, Options};

const SOURCES: usize = 10;
/// A source turns on at this rate and off at rate 1. While it is on, it sends at rate 1.
const TURN_ON: f64 = 0.5;
const CAPACITY: f64 = 4.25;

fn main() -> Result<(), Error> {
    // The state is the number of sources that are on. The diagonal may stay 0.
    let mut generator = vec![vec![0.0; SOURCES + 1]; SOURCES + 1];
    for on in 0..SOURCES {
        generator[on][on + 1] = (SOURCES - on) as f64 * TURN_ON;
        generator[on + 1][on] = (on + 1) as f64;
    }
    let drifts: Vec<f64> = (0..=SOURCES).map(|on| on as f64 - CAPACITY).collect();
    let sources = Dynamics::new(generator, drifts);

    let endless = FluidQueue::new([0.0, f64::INFINITY], [sources.clone()])?.solve(&Options::default())?;
    println!("mean level {:.6}", endless.level().mean());
    for overflow in [1e-3, 1e-9, 1e-30] {
        let size = endless.level().tail_quantile(overflow)?;
        let finite = FluidQueue::new([0.0, size], [sources.clone()])?.solve(&Options::default())?;
        println!("P(level > {size:.4}) = {overflow:e}; a buffer of that size loses {:.4e}", finite.loss_rate());
    }
    Ok(())
}
