//! Offset-based QoS: the fluid model, the schedulers and the design search.

mod design;
mod fluid;
mod simulation;

fn erlang_b(servers: u32, load: f64) -> f64 {
    (1..=servers).fold(1.0, |blocked, count| load * blocked / (f64::from(count) + load * blocked))
}

#[track_caller]
fn assert_close(got: f64, expected: f64, tolerance: f64) {
    assert!((got - expected).abs() <= tolerance * expected.abs(), "{got:e}, expected {expected:e}");
}
