//! The wait in an M/G/1 queue with lognormal service, from the Pollaczek-Khinchine transform.

use erlangen::distribution::Distribution;
use erlangen::laplace::{Complex64, Options, TransformedLaw};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (service, load): (Distribution, f64) = ("lognormal:mean=1,scv=4".parse()?, 0.8);
    let transform = |s: Complex64| (1.0 - load) * s / (s - load + load * service.transform(s));
    let wait = TransformedLaw::new(transform, Options::default())?;

    let times = [1.0, 10.0, 100.0, 1000.0];
    for (time, tail) in times.iter().zip(wait.survival(&times)?) {
        println!("P(wait > {time}) = {:.4e} ± {:.0e}", tail.value, tail.error_estimate);
    }
    Ok(())
}
