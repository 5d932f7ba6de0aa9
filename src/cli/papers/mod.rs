//! `erlangen figures`: the main figure of each paper behind the models of burst switching.
//!
//! Each has a file, which says where its parameters come from.

mod assembly;
mod blocking_time;
mod path;
mod qos;
mod segmentation;

use std::path::PathBuf;

use crate::formats::output::write_file;
use crate::simulation::Options;
use clap::{Args, ValueEnum};

use super::numbers::count;
use super::progress::Bar;
use super::{Context, Failure};
use crate::report::{Accuracy, Plot, Report, Table, distinct};

const SIMULATION: &str = "Simulation";

/// Redraw the main figure of each of the five papers, analysis against simulation
#[derive(Args)]
#[command(after_help = "\
Examples:
  erlangen figures plots
  erlangen figures plots --only segmentation --budget 1e6")]
pub struct Flags {
    /// Where to write the SVG files; it is made if need be
    #[arg(default_value = "figures")]
    folder: PathBuf,
    /// The models whose figures to draw [default: all]
    #[arg(long, value_enum, value_name = "MODEL,...", value_delimiter = ',', ignore_case = true)]
    only: Vec<Model>,
    /// Events or bursts in each simulation
    #[arg(long, value_name = "N", default_value = "1e7", value_parser = count, allow_hyphen_values = true)]
    budget: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, ValueEnum)]
enum Model {
    Path,
    Qos,
    Assembly,
    BlockingTime,
    Segmentation,
}

type Draw = fn(&Options) -> Result<Plot, Failure>;

impl Model {
    /// The file's name, the paper's figures, and how to draw them.
    fn figure(self) -> (&'static str, &'static str, Draw) {
        match self {
            Self::Path => ("burst-path.svg", path::SOURCE, path::draw),
            Self::Qos => ("offset-qos.svg", qos::SOURCE, qos::draw),
            Self::Assembly => ("assembly.svg", assembly::SOURCE, assembly::draw),
            Self::BlockingTime => ("blocking-time.svg", blocking_time::SOURCE, blocking_time::draw),
            Self::Segmentation => ("segmentation.svg", segmentation::SOURCE, segmentation::draw),
        }
    }
}

impl Flags {
    pub fn run(&self, context: &Context) -> Result<Report, Failure> {
        std::fs::create_dir_all(&self.folder).map_err(|error| {
            Failure::bad_input(format!("cannot make the folder {}: {error}", self.folder.display()))
        })?;
        let options = Options::default().with_seed(context.seed).with_precision(0.0).with_budget(self.budget);
        let models = distinct(if self.only.is_empty() { Model::value_variants() } else { &self.only });
        let (mut table, bar) = (Table::new("figures", &[("file", "File"), ("source", "After")]), Bar::if_wanted());
        for (done, model) in models.iter().enumerate() {
            let (name, source, draw) = model.figure();
            bar.iter().for_each(|bar| bar.show(done as f64 / models.len() as f64, || format!("drawing {name}")));
            let (plot, file) = (draw(&options)?, self.folder.join(name));
            write_file(&file, |out| plot.write(out))?;
            table.row([file.display().to_string().into(), source.into()]);
        }
        let mut report = Report::new("The papers' figures", "analysis and simulation", Accuracy::Simulated);
        report.table(table);
        Ok(report)
    }
}
