//! `erlangen obs path`.

#[cfg(feature = "petsc")]
mod distributed;

use crate::obs::path::{self, BurstPath, Decomposed, Figures, LinkBounds};
use crate::{ModelError, ctmc};
use clap::{Args, ValueEnum};

use super::PathFlags;
use crate::cli::chain_flags::{ChainFlags, report_evidence, warn_if_wide};
use crate::cli::engine::EngineFlags;
use crate::cli::export_flags::ExportFlags;
use crate::cli::simulation_flags::SimulationFlags;
use crate::cli::sweep::Neighbours;
use crate::cli::{Context, Failure};
use crate::report::{Accuracy, Chart, Report, Scale, Table, Value};

const DEFAULT_WINDOW: u32 = 2;
/// A decomposition's figures are shown to this share, as far as its rounds have settled them.
const DECOMPOSITION_DIGITS: f64 = 1e-4;

/// Burst loss along a path of links, where a long burst holds two links at once
#[derive(Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "\
Examples:
  erlangen obs path --links 3 --wavelengths 8 --sources 16 --idle-rate 0.5 --short-share 0.5 --local-rate 1
  erlangen obs path --links 3 --wavelengths 8,8,12 --sources 16 --idle-rate 0.5 --short-share 0.5 \
    --local-rate 1,2 --method simulation
  erlangen obs path --links 3 --wavelengths 6 --sources 16 --short-share 0.5 --local-rate 1 \
    --sweep idle-rate=0.05:1:20 --plot loss.svg"
)]
pub struct Flags {
    #[command(flatten)]
    path: PathFlags,
    /// How to find the figures
    #[arg(long, value_enum, default_value_t = Method::Auto, ignore_case = true)]
    method: Method,
    /// Links in each window of the decomposition; wider is slower and more accurate [default: 2]
    #[arg(long, value_name = "N")]
    window: Option<u32>,
    /// Also prove lower and upper bounds on each link's figures; each costs about one more solve
    #[arg(long)]
    certify: bool,
    #[command(flatten)]
    output: ExportFlags,
    #[command(flatten)]
    chain: ChainFlags,
    #[command(flatten)]
    engine: EngineFlags,
    #[command(flatten)]
    simulation: SimulationFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum Method {
    /// The first of the others that is quick and fits in memory
    Auto,
    /// Solve the whole Markov chain
    Exact,
    /// Solve overlapping windows of whole links
    Decomposition,
    /// The paper's smaller and less accurate subsystems
    BattestilliPerros,
    /// Simulate the whole chain; also gives the true end-to-end loss
    Simulation,
}

impl Flags {
    pub fn run(&self, context: &Context) -> Result<Report, Failure> {
        #[cfg(feature = "petsc")]
        if let Some(cluster) = self.engine.cluster()? {
            return self.distributed(&cluster);
        }
        let method = match (self.method, self.window) {
            (Method::Auto | Method::Decomposition, Some(_)) => Method::Decomposition,
            (_, Some(_)) => return Err(Failure::bad_input("--window only applies to --method decomposition")),
            (method, None) => method,
        };
        let exact_only = [
            ("--certify", self.certify),
            ("--export", !self.output.export.is_empty()),
            ("--distribution", self.output.distribution.is_some()),
        ];
        let method = match (method, exact_only.iter().find(|(_, given)| *given)) {
            (Method::Auto | Method::Exact, Some(_)) => Method::Exact,
            (_, Some((flag, _))) => return Err(Failure::bad_input(format!("{flag} only applies to --method exact"))),
            (method, None) => method,
        };
        self.solve(&self.path.path(), method, context).map(charted)
    }

    fn solve(&self, path: &BurstPath, method: Method, context: &Context) -> Result<Report, Failure> {
        match method {
            Method::Auto => self.auto(path, context),
            Method::Exact => self.exact(path, context),
            Method::Decomposition => {
                let window = self.window.unwrap_or(DEFAULT_WINDOW);
                let decomposed = path.decompose(window, &self.chain.options());
                let decomposed = decomposed.map_err(if_too_large("a smaller --window, or --method simulation"))?;
                let mut report = self.decomposed("decomposition", &decomposed);
                report.field("window", "Links in a window", window.min(self.path.links) as usize);
                Ok(report)
            }
            Method::BattestilliPerros => {
                let decomposed = path.battestilli_perros(&self.chain.options());
                Ok(self.decomposed("battestilli-perros", &decomposed.map_err(if_too_large("--method simulation"))?))
            }
            Method::Simulation => self.simulate(path, context),
        }
    }

    fn auto(&self, path: &BurstPath, context: &Context) -> Result<Report, Failure> {
        let method = match path.best_method(&self.chain.options())? {
            path::Method::Exact => return self.exact(path, context),
            path::Method::Decomposition => Method::Decomposition,
            path::Method::BattestilliPerros => Method::BattestilliPerros,
            _ => Method::Simulation,
        };
        let mut report = self.solve(path, method, context)?;
        report.note("This method was chosen because the whole chain is too large to solve quickly.");
        Ok(report)
    }

    fn exact(&self, path: &BurstPath, context: &Context) -> Result<Report, Failure> {
        let options = self.chain.options();
        let guess = context.neighbours.as_ref().map(Neighbours::guess).unwrap_or_default();
        let solved = path
            .solve_from(&guess, &options)
            .map_err(if_too_large("--method decomposition, or fewer --links or --wavelengths"))?;
        let (exact, bounds) = (&solved.exact, if self.certify { solved.certify(&options)? } else { Vec::new() });
        let mut report = Report::new(self.path.title(), "exact", Accuracy::Exact);
        report_figures(&mut report, &exact.figures, exact.evidence.error_estimate, &bounds);
        let names = self.path.counter_names();
        self.output.write_counters(&solved.chain, &names, &solved.distribution, &options, &mut report)?;
        report.gap();
        report.field("states", "States", exact.states);
        report_evidence(&mut report, &exact.evidence);
        if let Some(neighbours) = &context.neighbours {
            neighbours.leave_distribution(solved.distribution);
        }
        Ok(report)
    }

    fn decomposed(&self, method: &str, decomposed: &Decomposed) -> Report {
        let tolerance = self.chain.options().tolerance;
        let (accuracy, error) = match decomposed.subsystems {
            1 => (Accuracy::Exact, tolerance),
            _ => (Accuracy::Approximate, tolerance.max(DECOMPOSITION_DIGITS)),
        };
        let mut report = Report::new(self.path.title(), method, accuracy);
        report_figures(&mut report, &decomposed.figures, error, &[]);
        report.gap();
        report.field("subsystems", "Subsystems", decomposed.subsystems);
        report.field("states", "States of the largest", decomposed.states);
        report.field("rounds", "Rounds", decomposed.rounds);
        report.field("iterations", "Iterations", decomposed.iterations);
        report
    }

    fn simulate(&self, path: &BurstPath, context: &Context) -> Result<Report, Failure> {
        let simulated = path.simulate(&self.simulation.options(context))?;
        let mut report = Report::new(self.path.title(), "simulation", Accuracy::Simulated);
        let mut table = links_table();
        for (index, link) in simulated.links.iter().enumerate() {
            let figures = [link.short_loss, link.long_loss, Some(link.utilization), Some(link.full)];
            table.row([(index + 1).into()].into_iter().chain(figures.map(Value::from)));
        }
        report.table(table);
        report.field("end_to_end_loss.short", "End-to-end short loss", simulated.end_to_end_short_loss);
        report.field("end_to_end_loss.long", "End-to-end long loss", simulated.end_to_end_long_loss);
        report.note("The end-to-end losses are measured on the bursts that the sources offer to link 1.");
        report.gap();
        self.simulation.report_run(&mut report, context, "events", simulated.events, simulated.precise);
        Ok(report)
    }
}

fn charted(mut report: Report) -> Report {
    report.chart_columns(Chart::new("Loss", Scale::Log), "links", &["short_loss", "long_loss"]);
    report.chart_columns(Chart::new("Utilization", Scale::Linear), "links", &["utilization"]);
    let mut whole = Chart::new("End-to-end loss", Scale::Log).only_in_sweeps();
    for (key, name) in [("end_to_end_loss.short", "Short loss"), ("end_to_end_loss.long", "Long loss")] {
        whole.add(key, name, "End to end", report.value(key).cloned());
    }
    report.chart(whole);
    report
}

fn if_too_large(hint: &str) -> impl Fn(ModelError) -> Failure {
    move |error| match error {
        ModelError::Ctmc(ctmc::Error::TooLarge { .. }) => Failure::from(error).with_hint(hint),
        _ => error.into(),
    }
}

fn links_table() -> Table {
    let columns = [
        ("link", "Link"),
        ("short_loss", "Short loss"),
        ("long_loss", "Long loss"),
        ("utilization", "Utilization"),
        ("full", "P(full)"),
    ];
    Table::new("links", &columns)
}

fn report_figures(report: &mut Report, figures: &Figures, error: f64, bounds: &[LinkBounds]) {
    let shown = |share: Option<f64>, below: Option<f64>| match (share, below) {
        (None, _) => Value::Missing,
        (Some(_), Some(bound)) => Value::Below(bound),
        (Some(share), None) => Value::within(share, error),
    };
    let mut table = links_table();
    for (index, link) in figures.links.iter().enumerate() {
        let [short, long, full] =
            [link.short_loss, link.long_loss, Some(link.full)].map(|share| shown(share, link.below));
        let proved = bounds
            .get(index)
            .map_or([None; 4], |link| [link.short_loss, link.long_loss, Some(link.utilization), Some(link.full)]);
        warn_if_wide(report, &format!("a figure of link {}", index + 1), proved.into_iter().flatten());
        let figures = [short, long, Value::within(link.utilization, error), full].into_iter().zip(proved);
        table.row([(index + 1).into()].into_iter().chain(figures.map(|(value, bounds)| value.with_bounds(bounds))));
        if let Some(bound) = link.below {
            report.warn(format!(
                "the losses of link {} are below {bound:.0e}, too small for double precision",
                index + 1
            ));
        }
    }
    report.table(table);

    let hidden: f64 = figures.links.iter().filter_map(|link| link.below).sum();
    for (kind, loss) in [("short", figures.end_to_end_loss.short), ("long", figures.end_to_end_loss.long)] {
        let bound = loss.filter(|&loss| hidden > 1e-9 * loss).map(|loss| 10f64.powf((loss + hidden).log10().ceil()));
        report.field(
            &format!("end_to_end_loss.{kind}"),
            &format!("End-to-end {kind} loss (estimate)"),
            shown(loss, bound),
        );
    }
    report.note("The end-to-end losses are estimates: the product over the links treats them as independent.");
}
