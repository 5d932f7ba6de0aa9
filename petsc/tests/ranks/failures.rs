//! Whatever goes wrong on one rank is an error on all, after which they can go on.

use std::ops::ControlFlow;

use erlangen_petsc::{Error, Failure, World};
use erlangen_solvers::ctmc::{CounterModel, Event, Options, Rate};

use crate::answers::stored;
use crate::{Check, pools, tolerance};

pub const CHECKS: &[Check] = &[
    ("a bad rate on the last rank", bad_rate),
    ("an interrupt on the last rank", interrupt),
    ("limits", limits),
    ("a chain too large for the indices or the memory", too_large),
    ("PETSc's own errors and reasons", petsc_fails),
    ("chains with no single long run", no_single_long_run),
    ("a second start", |_| assert_eq!(World::start().unwrap_err(), Error::AlreadyStarted)),
];

fn refusal(world: &World, model: &CounterModel, options: &Options, petsc: &str) -> Error {
    world.stationary(model.rows(&Options::default()).unwrap(), options, petsc).unwrap_err()
}

fn failure(error: Error) -> Failure {
    let Error::NotConverged { failure, .. } = error else { panic!("{error}") };
    failure
}

fn is_last(world: &World) -> bool {
    world.rank() + 1 == world.ranks()
}

/// A queue that is served at `last_rate()` when it is full.
fn queue(last_rate: fn() -> f64) -> CounterModel {
    let mut model = CounterModel::new();
    let length = model.counter("length", 99);
    model.event(Event::new("arrival", [(length, 1)], Rate::constant(1.0)));
    model.event(Event::new(
        "service",
        [(length, -1)],
        Rate::of([length], move |[n]| if n < 99 { 2.0 } else { last_rate() }),
    ));
    model
}

fn bad_rate(world: &World) {
    let error = refusal(world, &queue(|| -1.0), &Options::default(), "");
    assert!(error.is_bad_input() && error.to_string().contains("'service' at (length=99) is -1"), "{error}");
    assert_eq!(matches!(error, Error::Elsewhere { .. }), !is_last(world));
}

fn interrupt(world: &World) {
    let stops = is_last(world);
    let options = Options::default().with_progress(move |progress| {
        if stops && progress.iterations > 25 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    assert!(refusal(world, &pools(10, &[3.0, 5.0, 8.0]), &options, "").to_string().starts_with("interrupted"));
}

fn limits(world: &World) {
    let model = pools(10, &[3.0, 5.0, 8.0]);
    let hurried = Options::default().with_max_iterations(25);
    assert_eq!(failure(refusal(world, &model, &hurried, "")), Failure::IterationLimit);
    assert!(matches!(failure(refusal(world, &model, &tolerance(1e-14), "")), Failure::Rounding { .. }));
    assert!(refusal(world, &model, &tolerance(0.5), "").is_bad_input());
    let cramped = Options::default().with_max_memory(10_000);
    assert!(matches!(refusal(world, &model, &cramped, ""), Error::TooLarge { states: 1331, .. }));
}

fn too_large(world: &World) {
    let error = refusal(world, &pools(99, &[1.0; 6]), &Options::default(), "");
    match world.index_bits() {
        32 => assert!(matches!(error, Error::NarrowIndices { count: 1_000_000_000_000, .. }), "{error}"),
        _ => assert!(matches!(error, Error::TooLarge { states: 1_000_000_000_000, .. }), "{error}"),
    }
}

fn petsc_fails(world: &World) {
    let (model, options) = (pools(10, &[3.0, 5.0, 8.0]), Options::default());
    for unknown in ["-ksp_type nonesuch", "-pc_type nonesuch"] {
        let error = refusal(world, &model, &options, unknown);
        assert!(error.is_bad_input() && error.to_string().contains("nonesuch"), "{error}");
    }
    assert_eq!(
        failure(refusal(world, &model, &options, "-ksp_divtol 1e-3")),
        Failure::Reason("DIVERGED_DTOL".to_owned())
    );
    // PETSc says at once that it has converged, and is not believed.
    assert_eq!(failure(refusal(world, &model, &options, "-ksp_atol 1e10")), Failure::Stagnation);
}

fn no_single_long_run(world: &World) {
    let two_classes = [(0, 1, 1.0), (1, 0, 2.0), (2, 3, 1.0), (3, 2, 5.0)];
    assert_eq!(failure(stored(world, 4, &two_classes, "").unwrap_err()), Failure::Unchecked);
    assert!(matches!(stored(world, 3, &[(0, 1, 1.0), (1, 2, 1.0)], ""), Err(Error::Absorbing { state: 2, .. })));
}

pub fn one_rank_leaves(world: World) {
    if !is_last(&world) {
        let error = refusal(&world, &pools(3, &[1.0]), &Options::default(), "");
        assert!(matches!(error, Error::Elsewhere { rank, .. } if rank + 1 == world.ranks()), "{error}");
    }
}

pub fn panic_on_the_last_rank(world: &World) {
    world.mute_all_but_first();
    refusal(world, &queue(|| panic!("a fault in the model")), &Options::default(), "");
}
