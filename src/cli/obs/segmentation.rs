//! `erlangen obs segmentation`.

use crate::obs::segmentation::Segmentation;
use clap::Args;

use crate::cli::numbers::positive;
use crate::cli::{Context, Failure};
use crate::report::{Accuracy, Chart, Report, Scale};

/// Packet loss on one link with just-enough-time reservation (JET), and with burst segmentation
#[derive(Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "\
Examples:
  erlangen obs segmentation --wavelengths 1000 --load 900
  erlangen obs segmentation --wavelengths 100 --sweep load=40:120:17 --plot loss.svg"
)]
pub struct Flags {
    /// Wavelengths on the link, up to 2000000000
    #[arg(long, value_name = "N")]
    wavelengths: u32,
    /// Load offered to the whole link
    #[arg(long, value_name = "ERLANGS", allow_hyphen_values = true)]
    load: f64,
}

impl Flags {
    pub fn run(&self, _: &Context) -> Result<Report, Failure> {
        let losses = Segmentation::new(self.wavelengths, self.load).losses()?;
        let title = format!("Burst segmentation: {} wavelengths, {:?} erlangs", self.wavelengths, self.load);
        let mut report = Report::new(title, "exact", Accuracy::Exact);
        report.field("jet_loss", "JET loss", positive(losses.jet_loss));
        report.field("segmentation_loss", "Segmentation loss", positive(losses.segmentation_loss));
        report.field("log10_jet_loss", "log10 of JET loss", losses.log10_jet_loss);
        report.field("log10_segmentation_loss", "log10 of segmentation loss", losses.log10_segmentation_loss);
        report.field("ratio", "Segmentation over JET", losses.ratio);
        report.field("ratio_asymptote", "Asymptote of that ratio", losses.ratio_asymptote);
        report.note("The asymptote holds for many wavelengths, and is poor for a load close to their number.");
        report.chart_fields(Chart::new("Loss", Scale::Log), &["jet_loss", "segmentation_loss"]);
        report.chart_fields(Chart::new("Ratio of the losses", Scale::Log), &["ratio"]);
        Ok(report)
    }
}
