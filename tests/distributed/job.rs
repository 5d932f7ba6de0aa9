//! Running the built command under `mpirun`.

#[path = "../../petsc/tests/ranks/launch.rs"]
mod launch;

use std::process::Command;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Ranks wait by spinning, so jobs that share cores slow each other many times over.
pub fn alone() -> MutexGuard<'static, ()> {
    static MACHINE: Mutex<()> = Mutex::new(());
    MACHINE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Arguments are split at spaces outside single quotes.
pub fn command(ranks: usize, line: &str) -> Command {
    let mut command = launch::mpirun(ranks);
    command.arg(env!("CARGO_BIN_EXE_erlangen")).args(crate::support::words(line)).args(["--engine", "petsc"]);
    command
}

/// Parsing the whole output also shows that only one rank printed.
pub fn json(ranks: usize, line: &str) -> serde_json::Value {
    let _turn = alone();
    let output = command(ranks, line).arg("--json").output().unwrap();
    assert!(output.status.success(), "{line} on {ranks}: {}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

/// The message of a job that must end with `status`, one message and no result.
pub fn refusal(ranks: usize, line: &str, status: i32) -> String {
    let _turn = alone();
    let output = command(ranks, line).output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(status), "{line}: {message}");
    assert!(output.stdout.is_empty() && message.matches("error:").count() == 1, "{line}: {message}");
    message
}

pub fn number(value: &serde_json::Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

/// Asserts that two files of `--distribution` list the same states with the same probabilities.
pub fn assert_same_distribution(found: &str, expected: &str) {
    let [found, expected] = [found, expected].map(|path| std::fs::read_to_string(path).unwrap());
    assert_eq!((found.lines().next(), found.lines().count()), (expected.lines().next(), expected.lines().count()));
    for (found, expected) in found.lines().zip(expected.lines()).skip(1) {
        let [found, expected] = [found, expected].map(|line| line.rsplit_once(',').unwrap());
        assert_eq!(found.0, expected.0);
        let ratio = found.1.parse::<f64>().unwrap() / expected.1.parse::<f64>().unwrap();
        assert!((ratio - 1.0).abs() < 2e-9, "{found:?} is not {expected:?}");
    }
}
