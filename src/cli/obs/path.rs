//! `erlangen obs path`.

use clap::{Args, ValueEnum};
use erlangen::obs::path::{BurstPath, Figures};
use erlangen::{ModelError, ctmc};

use crate::cli::chain_flags::{ChainFlags, report_evidence};
use crate::cli::{Context, Failure};
use crate::report::{Accuracy, Report, Table, Value};

/// Burst loss along a path of links, where a long burst holds two links at once
#[derive(Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "\
Example:
  erlangen obs path --links 3 --wavelengths 8 --sources 16 --idle-rate 0.5 --short-share 0.5 --local-rate 1"
)]
pub struct Flags {
    /// Links in the path
    #[arg(long, value_name = "K")]
    links: u32,
    /// Wavelengths on each link
    #[arg(long, value_name = "W")]
    wavelengths: u32,
    /// Sources that feed link 1
    #[arg(long, value_name = "N")]
    sources: u32,
    /// Rate at which an idle source starts a burst
    #[arg(long, value_name = "RATE", allow_hyphen_values = true)]
    idle_rate: f64,
    /// Share of bursts that are short and hold one link at a time, from 0 to 1
    #[arg(long, value_name = "SHARE", allow_hyphen_values = true)]
    short_share: f64,
    /// Rate of bursts that join at each link after the first
    #[arg(long, value_name = "RATE", default_value_t = 0.0, allow_hyphen_values = true)]
    local_rate: f64,
    /// Rate at which a burst moves on by one link
    #[arg(long, value_name = "RATE", default_value_t = 1.0, allow_hyphen_values = true)]
    holding_rate: f64,
    /// How to find the figures
    #[arg(long, value_enum, default_value_t = Method::Auto, ignore_case = true)]
    method: Method,
    #[command(flatten)]
    chain: ChainFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum Method {
    /// The best method for the size
    Auto,
    /// Solve the whole Markov chain
    Exact,
}

impl Flags {
    pub fn run(&self, _: &Context) -> Result<Report, Failure> {
        let path = BurstPath::new(self.links, self.wavelengths)
            .with_sources(self.sources, self.idle_rate)
            .with_short_share(self.short_share)
            .with_local_rate(self.local_rate)
            .with_holding_rate(self.holding_rate);
        match self.method {
            Method::Auto | Method::Exact => self.exact(&path),
        }
    }

    fn exact(&self, path: &BurstPath) -> Result<Report, Failure> {
        let exact = path.exact(&self.chain.options()).map_err(|error| match error {
            ModelError::Ctmc(ctmc::Error::TooLarge { .. }) => {
                Failure::from(error).with_hint("fewer --links or --wavelengths")
            }
            _ => error.into(),
        })?;
        let title =
            format!("Burst path: {} links, {} wavelengths, {} sources", self.links, self.wavelengths, self.sources);
        let mut report = Report::new(title, "exact", Accuracy::Exact);
        report_figures(&mut report, &exact.figures, exact.evidence.error_estimate);
        report.gap();
        report.field("states", "States", exact.states);
        report_evidence(&mut report, &exact.evidence);
        Ok(report)
    }
}

fn report_figures(report: &mut Report, figures: &Figures, error: f64) {
    let shown = |share: Option<f64>, below: Option<f64>| match (share, below) {
        (None, _) => Value::Missing,
        (Some(_), Some(bound)) => Value::Below(bound),
        (Some(share), None) => Value::within(share, error),
    };
    let mut table = Table::new(
        "links",
        &[
            ("link", "Link"),
            ("short_loss", "Short loss"),
            ("long_loss", "Long loss"),
            ("utilization", "Utilization"),
            ("full", "P(full)"),
        ],
    );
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
