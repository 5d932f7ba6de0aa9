//! Running the built command. Arguments are given as one line, split at spaces outside single quotes.
#![allow(dead_code, reason = "each test file uses a part of this")]

use std::process::{Command, Output};

pub fn words(line: &str) -> impl Iterator<Item = &str> {
    let pieces = line.split('\'').enumerate();
    pieces.flat_map(|(index, piece)| if index % 2 == 1 { vec![piece] } else { piece.split_whitespace().collect() })
}

pub fn run(line: &str) -> Output {
    Command::new(env!("CARGO_BIN_EXE_erlangen")).args(words(line)).output().unwrap()
}

pub fn stdout(line: &str) -> String {
    let output = run(line);
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

pub fn json(line: &str) -> serde_json::Value {
    serde_json::from_str(&stdout(&format!("--json {line}"))).unwrap()
}

/// The message of a run that must end with `status` and print no result.
pub fn refusal(line: &str, status: i32) -> String {
    let output = run(line);
    let message = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(status), "{line}: {message}");
    assert!(output.stdout.is_empty(), "{line}");
    message
}
