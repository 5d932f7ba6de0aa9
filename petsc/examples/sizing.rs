//! What a rank would hold of a burst path's chain, found without building it and without starting MPI:
//! `sizing LINKS WAVELENGTHS RANKS`.

use std::collections::HashSet;

use erlangen_models::obs::path::BurstPath;
use erlangen_solvers::ctmc::Options;
use erlangen_solvers::ctmc::rows::{Rows, share};

/// The ranks that are looked at, evenly spaced.
const SAMPLES: usize = 4;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let numbers: Vec<u32> = std::env::args().skip(1).map(|word| word.parse()).collect::<Result<_, _>>()?;
    let [links, wavelengths, ranks @ (1..)] = numbers[..] else { return Err("give LINKS WAVELENGTHS RANKS".into()) };
    let path = BurstPath::new(links, wavelengths).with_sources(2 * wavelengths, 0.5).with_local_rate(1.0);
    let (chain, ranks) = (path.counter_model()?.rows(&Options::default())?, ranks as usize);
    println!("{} states", chain.states());

    let samples = SAMPLES.min(ranks);
    for rank in (0..samples).map(|sample| (2 * sample + 1) * ranks / (2 * samples)) {
        let own = share(chain.states(), rank, ranks);
        let (mut entries, mut halo) = (0, HashSet::new());
        chain.for_each_row(own.clone(), &mut |row| {
            entries += 1 + row.inflows.len();
            halo.extend(row.inflows.iter().map(|&(source, _)| source).filter(|source| !own.contains(source)));
        })?;
        let [entries, halo] = [entries, halo.len()].map(|count| count as f64 / own.len().max(1) as f64);
        println!("rank {rank}: {} states, and for each {entries:.1} entries and {halo:.2} halo states", own.len());
    }
    Ok(())
}
