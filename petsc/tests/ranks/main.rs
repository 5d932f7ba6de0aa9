//! The library on several ranks. Run plainly, this program starts itself under `mpirun`.

mod answers;
mod failures;
mod launch;

use erlangen_petsc::World;
use erlangen_solvers::ctmc::{CounterModel, Event, Options, Rate};

type Check = (&'static str, fn(&World));

fn main() {
    match std::env::args().nth(1).as_deref() {
        Some("--checks") => run_checks(),
        Some("--panic") => failures::panic_on_the_last_rank(&World::start().unwrap()),
        _ => launch_jobs(),
    }
}

fn run_checks() {
    let world = World::start().unwrap();
    for (name, check) in answers::CHECKS.iter().chain(failures::CHECKS) {
        check(&world);
        if world.rank() == 0 {
            println!("{} rank(s), {}-bit indices: {name} ... ok", world.ranks(), world.index_bits());
        }
    }
    failures::one_rank_leaves(world);
}

fn launch_jobs() {
    let program = std::env::current_exe().unwrap();
    for ranks in 1..=3 {
        assert!(launch::mpirun(ranks).arg(&program).arg("--checks").status().unwrap().success(), "on {ranks} rank(s)");
    }
    let output = launch::mpirun(2).arg(&program).arg("--panic").output().unwrap();
    assert_eq!(output.status.code(), Some(3));
    assert!(String::from_utf8_lossy(&output.stderr).contains("a fault in the model"));
    println!("{} passed, 0 failed", 3 * (answers::CHECKS.len() + failures::CHECKS.len() + 1) + 1);
}

/// Independent pools of servers, one for each load.
fn pools(servers: u32, loads: &[f64]) -> CounterModel {
    let mut model = CounterModel::new();
    for &load in loads {
        let busy = model.counter("busy", servers);
        model.event(Event::new("arrival", [(busy, 1)], Rate::constant(load)));
        model.event(Event::new("departure", [(busy, -1)], Rate::each(busy, 1.0)));
    }
    model
}

fn tolerance(tolerance: f64) -> Options {
    Options::default().with_tolerance(tolerance)
}
