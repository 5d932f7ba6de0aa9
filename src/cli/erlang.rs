//! `erlangen erlang`.

use crate::loss::erlang::Formula;
use clap::{Args, ValueEnum};

use super::numbers::positive;
use super::{Context, Failure};
use crate::report::{Accuracy, Chart, Report, Scale, Value};

/// Erlang B, Erlang C and Engset: any two of servers, load and blocking give the third
#[derive(Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "\
Examples:
  erlangen erlang --servers 64 --load 58.6
  erlangen erlang --load 100 --blocking 1e-9
  erlangen erlang --servers 10 --blocking 0.2 --formula c
  erlangen erlang --servers 10 --load 6 --sources 30
  erlangen erlang --servers 20 --sweep load=2:20:10 --plot blocking.svg"
)]
pub struct Flags {
    /// Servers, channels or wavelengths
    #[arg(long, value_name = "N")]
    servers: Option<u32>,
    /// Offered load; with --sources, what they would carry if nothing were lost
    #[arg(long, value_name = "ERLANGS", allow_hyphen_values = true)]
    load: Option<f64>,
    /// Share of calls that find every server busy
    #[arg(long, value_name = "PROBABILITY", allow_hyphen_values = true)]
    blocking: Option<f64>,
    /// Sources, for Engset's formula
    #[arg(long, value_name = "N")]
    sources: Option<u32>,
    /// The formula [default: engset with --sources, otherwise b]
    #[arg(long, value_enum, ignore_case = true)]
    formula: Option<Name>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Name {
    /// Poisson calls; a blocked one is lost
    #[value(alias = "erlang-b")]
    B,
    /// Poisson calls; a blocked one waits
    #[value(alias = "erlang-c")]
    C,
    /// Calls from --sources; a blocked one is lost
    Engset,
}

impl Flags {
    pub fn run(&self, _: &Context) -> Result<Report, Failure> {
        let (formula, method, title) = match (self.formula, self.sources) {
            (None | Some(Name::B), None) => (Formula::B, "erlang-b", "Erlang B"),
            (Some(Name::C), None) => (Formula::C, "erlang-c", "Erlang C"),
            (None | Some(Name::Engset), Some(sources)) => (Formula::Engset { sources }, "engset", "Engset"),
            (Some(Name::Engset), None) => return Err(Failure::bad_input("--formula engset needs --sources")),
            (Some(_), Some(_)) => return Err(Failure::bad_input("--sources belongs to --formula engset")),
        };
        let (servers, load) = match (self.servers, self.load, self.blocking) {
            (Some(servers), Some(load), None) => (servers, load),
            (None, Some(load), Some(blocking)) => (formula.servers(load, blocking)?, load),
            (Some(servers), None, Some(blocking)) => (servers, formula.load(servers, blocking)?),
            _ => return Err(Failure::bad_input("give exactly two of --servers, --load and --blocking")),
        };
        let blocking = formula.blocking(servers, load)?;
        let can_block = load > 0.0 && self.sources.is_none_or(|sources| sources > servers);

        let mut report = Report::new(title, method, Accuracy::Exact);
        report.field("servers", "Servers", Value::Count(servers.into()));
        if let Some(sources) = self.sources {
            report.field("sources", "Sources", Value::Count(sources.into()));
        }
        report.field("load", "Offered load (erlangs)", load);
        let label = if formula == Formula::C { "Share that waits" } else { "Blocking" };
        report.field("blocking", label, if can_block { positive(blocking) } else { blocking.into() });
        if self.servers.is_none() {
            report.field("target_blocking", "Target", self.blocking);
        }
        report.field("carried_load", "Carried load (erlangs)", formula.carried(servers, load)?);
        if formula == Formula::C {
            let spare = f64::from(servers) - load;
            let wait = if spare <= 0.0 {
                f64::INFINITY.into()
            } else if can_block {
                positive(blocking / spare)
            } else {
                0.0.into()
            };
            report.field("mean_wait", "Mean wait (mean holding times)", wait);
            if spare <= 0.0 {
                report.warn("the load is not below the servers, so the queue grows without end");
            }
        }
        let (label, scale, key) = match (self.servers, self.load) {
            (None, _) => ("Servers", Scale::Auto, "servers"),
            (_, None) => ("Offered load (erlangs)", Scale::Auto, "load"),
            _ => (label, Scale::Log, "blocking"),
        };
        report.chart_fields(Chart::new(label, scale), &[key]);
        report.chart_fields(Chart::new("Mean wait (mean holding times)", Scale::Auto), &["mean_wait"]);
        Ok(report)
    }
}
