use erlangen_solvers::fixed_point::{Error, Map, newton, repeat};

/// Applies a function, given with its derivative, to each entry's neighbour in a ring.
struct Ring {
    function: fn(f64) -> (f64, f64),
    applied: Vec<f64>,
    slopes: Vec<f64>,
}

impl Map for Ring {
    fn apply(&mut self, point: &[f64], image: &mut [f64]) {
        self.applied = point.to_vec();
        self.applied.rotate_left(1);
        image.iter_mut().zip(&self.applied).for_each(|(image, &x)| *image = (self.function)(x).0);
    }

    fn linearize(&mut self) {
        self.slopes = self.applied.iter().map(|&x| (self.function)(x).1).collect();
    }

    fn derivative(&self, direction: &[f64], change: &mut [f64]) {
        for (index, change) in change.iter_mut().enumerate() {
            *change = self.slopes[index] * direction[(index + 1) % direction.len()];
        }
    }
}

fn solve(function: fn(f64) -> (f64, f64), mut point: Vec<f64>) -> Result<(Vec<f64>, usize), Error> {
    let convergence = newton(&mut Ring { function, applied: Vec::new(), slopes: Vec::new() }, &mut point, 1e-13, 200)?;
    Ok((point, convergence.iterations))
}

#[test]
fn newton_solves_maps_on_which_repetition_cycles_or_creeps() {
    // Repetition jumps between two points, and undamped Newton steps overshoot ever further.
    let (point, _) = solve(|x| (-100.0 * x.atan(), -100.0 / (1.0 + x * x)), vec![30.0]).unwrap();
    assert!(point[0].abs() < 1e-12, "{point:?}");

    let (point, steps) = solve(|x| (x - 1e-6 * (x - 3.0), 1.0 - 1e-6), vec![0.0, 1.0, 9.0, 4.0, 2.0]).unwrap();
    assert!(point.iter().all(|x| (x - 3.0).abs() < 1e-6) && steps < 15, "{point:?} in {steps}");
}

#[test]
fn a_map_without_a_fixed_point_is_an_error() {
    assert!(matches!(solve(|x| (x + 2.0 + x.sin(), 1.0 + x.cos()), vec![0.0]), Err(Error::IterationLimit { .. })));
    assert_eq!(solve(|x| (x.ln(), 1.0 / x), vec![-1.0]), Err(Error::Undefined));
    assert!(matches!(repeat::<Error>(1e-9, 5, || Ok(0.5)), Err(Error::IterationLimit { iterations: 5, .. })));
    assert_eq!(repeat::<Error>(1e-9, 5, || Ok(f64::NAN)), Err(Error::Undefined));
}
