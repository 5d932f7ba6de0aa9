//! The flags of every command that solves a Markov chain, and the evidence that it reports.

use std::ops::ControlFlow;

use crate::ctmc::{Bounds, Evidence, Options, Progress, Solver, Stage};
use bytesize::ByteSize;
use clap::Args;

use super::progress::Bar;
use crate::report::{Report, Value};

#[derive(Args)]
#[command(next_help_heading = "Solving the chain")]
pub struct ChainFlags {
    /// auto, gth, multilevel, jacobi, power, gauss-seidel, sor[:OMEGA], bicgstab or gmres[:RESTART]. The last four
    /// take -forward, -backward or -symmetric, and the last two -ilu, as in gmres-ilu:50
    #[arg(long, value_name = "NAME", default_value_t)]
    solver: Solver,
    #[command(flatten)]
    limits: LimitFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Solving the chain")]
pub struct LimitFlags {
    /// Relative error allowed in each figure, from 1e-14 to 0.01
    #[arg(long, value_name = "ERROR", default_value = "1e-9", allow_hyphen_values = true)]
    tolerance: f64,
    /// Most sweeps to spend
    #[arg(long, value_name = "N", default_value_t = Options::default().max_iterations, allow_negative_numbers = true)]
    max_iterations: usize,
    #[command(flatten)]
    memory: MemoryFlag,
}

#[derive(Args)]
pub struct MemoryFlag {
    /// Most memory to use, such as 500MB or 8GiB [default: what the machine has free]
    #[arg(long, value_name = "SIZE", allow_hyphen_values = true, value_parser = size)]
    pub max_memory: Option<u64>,
}

impl ChainFlags {
    /// The options hold the progress bar: drop them before printing.
    pub fn options(&self) -> Options {
        self.limits.options().with_solver(self.solver)
    }
}

impl LimitFlags {
    pub fn options(&self) -> Options {
        let mut options = Options::default().with_tolerance(self.tolerance).with_max_iterations(self.max_iterations);
        options.max_memory = self.memory.max_memory;
        let Some(bar) = Bar::if_wanted() else { return options };
        options.with_progress(move |progress| {
            bar.show(progress.fraction, || describe(progress));
            ControlFlow::Continue(())
        })
    }
}

fn size(text: &str) -> Result<u64, String> {
    text.trim().parse::<ByteSize>().map(|size| size.0).map_err(|_| "expected a size such as 500MB or 8GiB".to_owned())
}

fn describe(&Progress { stage, states, iterations, residual, .. }: &Progress) -> String {
    let doing = match stage {
        Stage::Building => "building",
        Stage::Checking => "checking",
        Stage::Eliminating => "eliminating",
        Stage::Evolving => "following",
        Stage::Certifying => "certifying",
        _ => "solving",
    };
    let sweeps = residual.map(|residual| format!(", sweep {iterations}, residual {residual:.0e}"));
    format!("{doing} {states} states{}", sweeps.unwrap_or_default())
}

/// Bounds always hold, but those that leave less than four digits should not pass unremarked.
pub fn warn_if_wide(report: &mut Report, what: &str, bounds: impl IntoIterator<Item = Bounds>) {
    if bounds.into_iter().any(|bounds| bounds.upper - bounds.lower > 1e-4 * bounds.upper.abs()) {
        report.warn(format!("only wide bounds could be proved for {what}"));
    }
}

pub fn report_evidence(report: &mut Report, evidence: &Evidence) {
    report.field("solver", "Solver", evidence.solver.to_string());
    report.field("iterations", "Iterations", evidence.iterations);
    report.field("residual", "Relative residual", Value::rough(evidence.residual));
    report.field("error_estimate", "Relative error, estimated", Value::rough(evidence.error_estimate));
    report.field("solve_seconds", "Solve time (s)", evidence.time);
}
