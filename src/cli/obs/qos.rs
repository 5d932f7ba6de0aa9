//! `erlangen obs qos`.

use crate::obs::qos::{self, Analysis, Channel, Link};
use clap::{Args, ValueEnum};

use crate::cli::numbers::{Digits, as_given, counted, number};
use crate::cli::simulation_flags::SimulationFlags;
use crate::cli::{Context, Failure};
use crate::report::{Accuracy, Chart, Report, Scale, Table, Value};

/// The fluid model and its iteration are solved to well within this.
const SOLVED_TO: f64 = 1e-12;

/// Burst loss of classes that get priority from longer offsets
#[derive(Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "\
Examples:
  erlangen obs qos --channels 4 --rates 1.5,0.5 --offsets 0,3
  erlangen obs qos --channels 4 --rates 1.5,0.5 --offsets 0,3 --scheduler lauc-vf
  erlangen obs qos --channels 4 --rates 1.5,0.5 --offsets 0,3 --sweep offsets.2=0:5:11 --plot loss.svg"
)]
pub struct Flags {
    /// Channels (wavelengths) of the link
    #[arg(long, value_name = "N")]
    channels: u32,
    /// Arrival rate of each class at the whole link
    #[arg(long, value_name = "RATE,...", value_delimiter = ',', allow_hyphen_values = true, value_parser = number)]
    #[arg(required_unless_present = "regime_rates")]
    rates: Vec<f64>,
    /// Time from a header to its burst, for each class
    #[arg(long, value_name = "TIME,...", value_delimiter = ',', allow_hyphen_values = true, value_parser = number)]
    #[arg(required = true)]
    offsets: Vec<f64>,
    /// Mean burst length of each class [default: 1 for each]
    #[arg(long, value_name = "TIME,...", value_delimiter = ',', allow_hyphen_values = true, value_parser = number)]
    mean_lengths: Option<Vec<f64>>,
    /// For one channel, in place of --rates and once for each class: its rate when the channel is idle,
    /// up to each distinct positive offset, and beyond
    #[arg(long, value_name = "RATE,...", allow_hyphen_values = true, value_parser = list, conflicts_with = "rates")]
    regime_rates: Vec<RegimeRates>,
    /// How to find the losses [default: fluid, or simulation if a --scheduler is named]
    #[arg(long, value_enum, ignore_case = true)]
    method: Option<Method>,
    /// The scheduler to simulate [default: blauc]
    #[arg(long, value_enum, ignore_case = true)]
    scheduler: Option<Scheduler>,
    /// Period over which group-lauc gathers headers [default: 1]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    window: Option<f64>,
    #[command(flatten)]
    simulation: SimulationFlags,
}

/// Under a name of its own, clap takes the list as one value.
type RegimeRates = Vec<f64>;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Method {
    /// The fluid model: exact on one channel, and an approximation of blauc on more
    Fluid,
    /// Simulate the scheduler
    Simulation,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Scheduler {
    /// A random channel from the latest regime that is free in time
    Blauc,
    /// The latest available unused channel
    Lauc,
    /// LAUC with void filling
    LaucVf,
    /// LAUC on the headers of each --window, in the order of their bursts
    GroupLauc,
}

impl Flags {
    pub fn run(&self, context: &Context) -> Result<Report, Failure> {
        let method = self.method.unwrap_or(if self.scheduler.is_some() { Method::Simulation } else { Method::Fluid });
        let scheduler = self.scheduler.unwrap_or(Scheduler::Blauc);
        self.check(method, scheduler)?;
        let lengths = self.mean_lengths.clone().unwrap_or_else(|| vec![1.0; self.offsets.len()]);
        let title = format!("Offset-based QoS: {}", link_size(self.channels, self.offsets.len()));
        let link =
            Link::new(self.channels, self.rates.clone(), self.offsets.clone()).with_mean_lengths(lengths.clone());
        if method == Method::Simulation {
            return self.simulate(&link, scheduler, title, context);
        }
        let analysis = if self.regime_rates.is_empty() {
            link.fluid()?
        } else {
            Channel::new(self.regime_rates.clone(), self.offsets.clone()).with_mean_lengths(lengths).fluid()?
        };
        let mut report = fluid_report(title, &analysis, self.channels);
        report.table(self.classes(analysis.losses.iter().map(|&loss| solved(loss))));
        report_totals(&mut report, &analysis);
        report.table(regimes(&analysis.regime_tops, analysis.regime_probabilities.iter().map(|&share| solved(share))));
        chart_classes(&mut report);
        Ok(report)
    }

    /// Refuses flags that would otherwise be ignored.
    fn check(&self, method: Method, scheduler: Scheduler) -> Result<(), Failure> {
        // On one channel, every scheduler that looks at the horizon alone is the same.
        let is_modelled = scheduler == Scheduler::Blauc || (scheduler == Scheduler::Lauc && self.channels == 1);
        if method == Method::Fluid && !is_modelled {
            let message = format!("--method fluid models bLAUC, and not --scheduler {}", scheduler.name());
            Err(Failure::bad_input(message).with_hint("--method simulation"))
        } else if self.window.is_some() && scheduler != Scheduler::GroupLauc {
            Err(Failure::bad_input("--window needs --scheduler group-lauc"))
        } else if !self.regime_rates.is_empty() && (self.channels != 1 || method != Method::Fluid) {
            Err(Failure::bad_input("--regime-rates needs --channels 1 and --method fluid"))
        } else {
            Ok(())
        }
    }

    fn simulate(&self, link: &Link, scheduler: Scheduler, title: String, context: &Context) -> Result<Report, Failure> {
        let rule = match scheduler {
            Scheduler::Blauc => qos::Scheduler::Blauc,
            Scheduler::Lauc => qos::Scheduler::Lauc,
            Scheduler::LaucVf => qos::Scheduler::LaucVf,
            Scheduler::GroupLauc => qos::Scheduler::GroupLauc(self.window.unwrap_or(1.0)),
        };
        let simulated = link.simulate(rule, &self.simulation.options(context))?;
        let mut report = Report::new(title, "simulation", Accuracy::Simulated);
        report.table(self.classes(simulated.losses.iter().map(|&loss| loss.into())));
        report.field("throughput", "Throughput (erlangs)", simulated.throughput);
        report.table(regimes(&simulated.regime_tops, simulated.regime_probabilities.iter().map(|&share| share.into())));
        report.field("scheduler", "Scheduler", scheduler.name());
        if let qos::Scheduler::GroupLauc(window) = rule {
            report.field("window", "Window", as_given(window));
        }
        self.simulation.report_run(&mut report, context, "bursts", simulated.bursts, simulated.precise);
        chart_classes(&mut report);
        Ok(report)
    }

    fn classes(&self, losses: impl Iterator<Item = Value>) -> Table {
        let mut table =
            Table::new("classes", &[("class", "Class"), ("rate", "Rate"), ("offset", "Offset"), ("loss", "Loss")]);
        for (class, loss) in losses.enumerate() {
            let rate = self.rates.get(class).map(|&rate| as_given(rate));
            table.row([(class + 1).into(), rate.into(), as_given(self.offsets[class]), loss]);
        }
        table
    }
}

impl Scheduler {
    fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
    }
}

pub(super) fn link_size(channels: u32, classes: usize) -> String {
    format!("{}, {}", counted(channels as usize, "channel"), counted(classes, "class"))
}

/// An empty report that says how far the fluid model can be trusted.
pub(super) fn fluid_report(title: String, analysis: &Analysis, channels: u32) -> Report {
    let mut report = Report::new(title, "fluid", if analysis.exact { Accuracy::Exact } else { Accuracy::Approximate });
    if !analysis.exact {
        report.note("These figures approximate the bLAUC scheduler. They can be far from it, and further from LAUC.");
        report.note("Check them with 'obs qos --method simulation'.");
    } else if channels > 1 {
        report
            .note("With equal offsets the loss is Erlang's. The shares of the regimes approximate those under bLAUC.");
    }
    report
}

pub(super) fn report_totals(report: &mut Report, analysis: &Analysis) {
    report.field("throughput", "Throughput (erlangs)", analysis.throughput);
    report.field("effective_servers", "Effective servers", analysis.effective_servers);
}

pub(super) fn chart_classes(report: &mut Report) {
    report.chart_columns(Chart::new("Loss", Scale::Log), "classes", &["loss"]);
    report.chart_fields(Chart::new("Throughput (erlangs)", Scale::Linear), &["throughput"]);
}

pub(super) fn solved(probability: f64) -> Value {
    Digits::new(SOLVED_TO, 1.0).probability(probability)
}

fn regimes(tops: &[f64], shares: impl Iterator<Item = Value>) -> Table {
    let mut table = Table::new("regimes", &[("up_to", "Horizon up to"), ("probability", "Share of time")]);
    tops.iter().chain(&[f64::INFINITY]).zip(shares).for_each(|(&top, share)| table.row([as_given(top), share]));
    table
}

fn list(text: &str) -> Result<RegimeRates, String> {
    text.split(',').map(number).collect()
}
