//! A generator handed in as a sparse matrix: ten machines and one repairer.

use erlangen::ctmc::{Error, Options, SparseChain};
use erlangen::sprs::TriMat;

const MACHINES: usize = 10;

fn main() -> Result<(), Error> {
    // Entry (i, j) is the rate from i broken machines to j. The diagonal may be left out.
    let mut rates = TriMat::new((MACHINES + 1, MACHINES + 1));
    for broken in 0..MACHINES {
        rates.add_triplet(broken, broken + 1, 1e-4 * (MACHINES - broken) as f64);
        rates.add_triplet(broken + 1, broken, 1.0);
    }

    let chain = SparseChain::from_generator(rates.to_csr::<usize>().view())?;
    let solution = chain.stationary(&Options::default())?;
    println!("all are broken with probability {:.7e}", solution.distribution[MACHINES]);
    println!("solved by {}, relative error about {:.0e}", solution.evidence.solver, solution.evidence.error_estimate);
    Ok(())
}
