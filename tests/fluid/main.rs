//! `fluid`, `obs qos` and `obs qos-design`, as a user runs them.
#![cfg(feature = "cli")]

mod files;
mod qos;
#[path = "../support/mod.rs"]
mod support;

#[track_caller]
fn assert_close(got: &serde_json::Value, expected: f64, tolerance: f64) {
    assert!((got.as_f64().unwrap() - expected).abs() <= tolerance * expected.abs(), "{got}, expected {expected:e}");
}
