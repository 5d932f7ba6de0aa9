//! Comparing solvers.

use std::time::Duration;

use erlangen_solvers::ctmc::bench::{Bench, Contender, Failure, Problem};
use erlangen_solvers::ctmc::{Options, Solver};

use crate::birth_death;

/// Gives the same answer whatever the chain.
struct Fixed(Vec<f64>);

impl Contender for Fixed {
    fn name(&self) -> String {
        "fixed".into()
    }

    fn solve(&self, problem: &Problem<'_>) -> Result<Vec<f64>, Failure> {
        problem.reserve(24.0)?;
        (1..=5000).try_for_each(|step| problem.record(step, 1.0 / step as f64))?;
        Ok(self.0.clone())
    }
}

#[test]
fn a_users_solver_is_measured_against_the_truth() {
    let chain = birth_death(3, |_| 1.0, |_| 2.0);
    let bench = Bench::new(&chain, &Options::default()).unwrap();
    let right = bench.run(&Fixed(vec![4.0, 2.0, 1.0]), 1);
    assert!(right.error.unwrap() < 1e-15 && right.residual.unwrap() < 1e-15);
    assert_eq!((right.iterations, right.memory, right.history.len()), (5000, Some(24), 1250));
    assert!((bench.run(&Fixed(vec![1.0; 3]), 1).error.unwrap() - 4.0 / 3.0).abs() < 1e-14);
    for (answer, reason) in [(vec![1.0], "1 entries for 3 states"), (vec![f64::NAN; 3], "sums to NaN")] {
        assert!(bench.run(&Fixed(answer), 1).failure.unwrap().contains(reason));
    }
}

#[test]
fn a_solver_that_fails_says_why() {
    let chain = birth_death(200, |_| 1.0, |_| 1.01);
    let bench = Bench::new(&chain, &Options::default().with_max_iterations(50)).unwrap();
    let trial = bench.run(&Solver::Power, 2);
    assert!(
        trial.failure.unwrap().contains("ran out of iterations") && trial.error.is_none() && !trial.history.is_empty()
    );
    assert!(bench.run(&Solver::Gth, 0).failure.unwrap().contains("threads"));
    assert!(bench.with_time_limit(Duration::ZERO).run(&Solver::Power, 1).failure.unwrap().contains("out of time"));
}
