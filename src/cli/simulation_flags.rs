//! The flags of every command that simulates, and what it reports of the run.

use std::ops::ControlFlow;

use crate::simulation::Options;
use clap::Args;

use super::Context;
use super::numbers::count;
use super::progress::Bar;
use crate::report::{Report, Value};

#[derive(Args)]
#[command(next_help_heading = "Simulating")]
pub struct SimulationFlags {
    /// Stop when each 95% interval is within this share of its figure; 0 spends the whole budget
    #[arg(long, value_name = "SHARE", default_value_t = Options::default().precision, allow_hyphen_values = true)]
    precision: f64,
    /// Most events or bursts to simulate
    #[arg(long, value_name = "N", default_value = "1e8", value_parser = count, allow_hyphen_values = true)]
    budget: u64,
}

impl SimulationFlags {
    /// The options hold the progress bar: drop them before printing.
    pub fn options(&self, context: &Context) -> Options {
        let options =
            Options::default().with_seed(context.seed).with_precision(self.precision).with_budget(self.budget);
        let Some(bar) = Bar::if_wanted() else { return options };
        options.with_progress(move |spent| {
            bar.show(spent, || "simulating".to_owned());
            ControlFlow::Continue(())
        })
    }

    /// Reports a run of `steps`, which are called `unit`, and warns if it was not `precise`.
    pub fn report_run(&self, report: &mut Report, context: &Context, unit: &str, steps: u64, precise: bool) {
        report.field(unit, &format!("Simulated {unit}"), Value::Count(steps));
        report.field("seed", "Seed", Value::Count(context.seed));
        report.field("precision_reached", "Precision reached", Value::Flag(precise));
        report.note("Intervals have 95% confidence. '<' marks an upper bound for something that was never seen.");
        if !precise && self.precision > 0.0 {
            report.warn(format!(
                "the --budget ran out before every figure reached the --precision of {}",
                self.precision
            ));
        }
    }
}
