//! `erlangen obs path`.

use clap::{Args, ValueEnum};
use erlangen::obs::path::{self, BurstPath, Decomposed, Figures};
use erlangen::{ModelError, ctmc};

use crate::cli::chain_flags::{ChainFlags, report_evidence};
use crate::cli::simulation_flags::SimulationFlags;
use crate::cli::{Context, Failure};
use crate::report::{Accuracy, Report, Table, Value};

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
  erlangen obs path --links 3 --wavelengths 8,8,12 --sources 16 --idle-rate 0.5 --short-share 0.5 \\
    --local-rate 1,2 --method simulation"
)]
pub struct Flags {
    /// Links in the path
    #[arg(long, value_name = "K")]
    links: u32,
    /// Wavelengths on each link: one value, or a list with one for each link
    #[arg(long, value_name = "W", value_delimiter = ',', required = true, action = clap::ArgAction::Set)]
    wavelengths: Vec<u32>,
    /// Sources that feed link 1
    #[arg(long, value_name = "N")]
    sources: u32,
    /// Rate at which an idle source starts a burst
    #[arg(long, value_name = "RATE", allow_hyphen_values = true)]
    idle_rate: f64,
    /// Share of bursts that are short and hold one link at a time, from 0 to 1
    #[arg(long, value_name = "SHARE", allow_hyphen_values = true)]
    short_share: f64,
    /// Rate of bursts that join at each link after the first: one value, or a list for links 2 to K
    #[arg(long, value_name = "RATE", default_value = "0", value_delimiter = ',', allow_hyphen_values = true, action = clap::ArgAction::Set)]
    local_rate: Vec<f64>,
    /// Rate at which a burst moves on by one link
    #[arg(long, value_name = "RATE", default_value_t = 1.0, allow_hyphen_values = true)]
    holding_rate: f64,
    /// How to find the figures
    #[arg(long, value_enum, default_value_t = Method::Auto, ignore_case = true)]
    method: Method,
    /// Links in each window of the decomposition; wider is slower and more accurate [default: 2]
    #[arg(long, value_name = "N")]
    window: Option<u32>,
    #[command(flatten)]
    chain: ChainFlags,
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
        let path = BurstPath::new(self.links, 0)
            .with_wavelengths(self.wavelengths.as_slice())
            .with_sources(self.sources, self.idle_rate)
            .with_short_share(self.short_share)
            .with_local_rates(self.local_rate.as_slice())
            .with_holding_rate(self.holding_rate);
        let method = match (self.method, self.window) {
            (Method::Auto | Method::Decomposition, Some(_)) => Method::Decomposition,
            (_, Some(_)) => return Err(Failure::bad_input("--window only applies to --method decomposition")),
            (method, None) => method,
        };
        self.solve(&path, method, context)
    }

    fn solve(&self, path: &BurstPath, method: Method, context: &Context) -> Result<Report, Failure> {
        match method {
            Method::Auto => self.auto(path, context),
            Method::Exact => self.exact(path),
            Method::Decomposition => {
                let window = self.window.unwrap_or(DEFAULT_WINDOW);
                let decomposed = path.decompose(window, &self.chain.options());
                let decomposed = decomposed.map_err(if_too_large("a smaller --window, or --method simulation"))?;
                let mut report = self.decomposed("decomposition", &decomposed);
                report.field("window", "Links in a window", window.min(self.links) as usize);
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
            path::Method::Exact => return self.exact(path),
            path::Method::Decomposition => Method::Decomposition,
            path::Method::BattestilliPerros => Method::BattestilliPerros,
            _ => Method::Simulation,
        };
        let mut report = self.solve(path, method, context)?;
        report.note("This method was chosen because the whole chain is too large to solve quickly.");
        Ok(report)
    }

    fn title(&self) -> String {
        let wavelengths: Vec<_> = self.wavelengths.iter().map(u32::to_string).collect();
        format!("Burst path: {} links, {} wavelengths, {} sources", self.links, wavelengths.join(","), self.sources)
    }

    fn exact(&self, path: &BurstPath) -> Result<Report, Failure> {
        let exact = path.exact(&self.chain.options());
        let exact = exact.map_err(if_too_large("--method decomposition, or fewer --links or --wavelengths"))?;
        let mut report = Report::new(self.title(), "exact", Accuracy::Exact);
        report_figures(&mut report, &exact.figures, exact.evidence.error_estimate);
        report.gap();
        report.field("states", "States", exact.states);
        report_evidence(&mut report, &exact.evidence);
        Ok(report)
    }

    fn decomposed(&self, method: &str, decomposed: &Decomposed) -> Report {
        let tolerance = self.chain.options().tolerance;
        let (accuracy, error) = match decomposed.subsystems {
            1 => (Accuracy::Exact, tolerance),
            _ => (Accuracy::Approximate, tolerance.max(DECOMPOSITION_DIGITS)),
        };
        let mut report = Report::new(self.title(), method, accuracy);
        report_figures(&mut report, &decomposed.figures, error);
        report.gap();
        report.field("subsystems", "Subsystems", decomposed.subsystems);
        report.field("states", "States of the largest", decomposed.states);
        report.field("rounds", "Rounds", decomposed.rounds);
        report.field("iterations", "Iterations", decomposed.iterations);
        report
    }

    fn simulate(&self, path: &BurstPath, context: &Context) -> Result<Report, Failure> {
        let simulated = path.simulate(&self.simulation.options(context))?;
        let mut report = Report::new(self.title(), "simulation", Accuracy::Simulated);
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

fn report_figures(report: &mut Report, figures: &Figures, error: f64) {
    let shown = |share: Option<f64>, below: Option<f64>| match (share, below) {
        (None, _) => Value::Missing,
        (Some(_), Some(bound)) => Value::Below(bound),
        (Some(share), None) => Value::within(share, error),
    };
    let mut table = links_table();
    for (index, link) in figures.links.iter().enumerate() {
        let [short, long, full] =
            [link.short_loss, link.long_loss, Some(link.full)].map(|share| shown(share, link.below));
        table.row([(index + 1).into(), short, long, Value::within(link.utilization, error), full]);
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
