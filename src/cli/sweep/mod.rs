//! `--sweep`: one command at many values of its flags and constants.

mod grid;
mod line;
mod neighbours;
mod range;
mod workers;

use std::io::{self, BufWriter};

use clap::{Arg, ArgAction, ArgMatches};

use super::plot_flags::{HEADING, PlotFlags};
use super::progress::Bar;
use super::{Failure, innermost, warn, written};
use crate::report::{Curves, Format, Stream};
use grid::Grid;
pub use neighbours::Neighbours;
use range::Range;
use workers::Workers;

const SWEEP: &str = "sweep";

pub fn flag() -> Arg {
    let help = "Solve for each of FROM:TO:COUNT, FROM:TO:COUNT:log or a list A,B,C. NAME is a flag (load), a constant, \
                an entry of a list (rates.2), a factor on a list (rates.scale) or a parameter of a distribution \
                (burst.shape). Repeat it for a grid";
    let flag = Arg::new(SWEEP).long(SWEEP).value_name("NAME=VALUES").action(ArgAction::Append);
    flag.value_parser(Range::parse).allow_hyphen_values(true).help(help).help_heading(HEADING)
}

pub fn ranges(matches: &ArgMatches) -> Vec<Range> {
    innermost(matches).try_get_many::<Range>(SWEEP).into_iter().flatten().flatten().cloned().collect()
}

pub fn run(mut parser: clap::Command, matches: &ArgMatches, format: Format) -> Result<(), Failure> {
    parser.build();
    let grid = Grid::new(&parser, matches, &ranges(matches))?;
    let plot = PlotFlags::of(matches);
    let max_memory = innermost(matches).try_get_one("max_memory").ok().flatten().copied();
    let (mut stream, mut curves) = (Stream::new(&grid.variables, format), Curves::new(&grid.variables));
    let (mut out, mut failures) = (BufWriter::new(io::stdout().lock()), Failures::default());

    let bar = Bar::for_whole_run();
    for (point, mut outcome) in Workers::new(&grid, &mut parser, max_memory)?.enumerate() {
        match &mut outcome {
            // Keys that the first answer lacks are mistyped; later answers may lack some.
            Ok(report) if point == failures.count => plot.choose_figures(report)?,
            Ok(report) => drop(plot.choose_figures(report)),
            Err(failure) if failure.is_usage() => return Err(failure.clone()),
            Err(failure) => failures.add(grid.describe(point), failure),
        }
        let settings = grid.settings(point);
        if plot.draws() {
            curves.add(&settings, outcome.as_ref().ok());
        }
        let has_reader = written(Bar::aside(bar.as_ref(), || {
            let warnings = outcome.iter().flat_map(|report| report.warnings());
            warnings.for_each(|warning| warn(&format!("at {}: {warning}", grid.describe(point))));
            stream.point(&settings, outcome.as_ref().map_err(Failure::message), &mut out)
        }))?;
        if !has_reader && !plot.draws() {
            return Ok(());
        }
        if let Some(bar) = &bar {
            bar.show((point + 1) as f64 / grid.points() as f64, || {
                format!("{} of {} points", point + 1, grid.points())
            });
        }
    }
    drop(bar);

    if let Some(fault) = failures.common_fault(grid.points()) {
        return Err(fault);
    }
    written(stream.finish(&mut out))?;
    let drawn = plot.write(&curves);
    failures.summary(grid.points()).map_or(drawn, Err)
}

#[derive(Default)]
struct Failures {
    count: usize,
    /// With its point.
    first: Option<(String, Failure)>,
    differ: bool,
    some_unanswered: bool,
}

impl Failures {
    fn add(&mut self, point: String, failure: &Failure) {
        let (_, first) = self.first.get_or_insert_with(|| (point, failure.clone()));
        self.differ |= first.message() != failure.message();
        self.some_unanswered |= !failure.is_bad_input();
        self.count += 1;
    }

    /// Bad input that is the same at every point, such as a missing file, needs no table.
    fn common_fault(&self, points: usize) -> Option<Failure> {
        let is_common = self.count == points && !self.differ && !self.some_unanswered;
        self.first.as_ref().filter(|_| is_common).map(|(_, failure)| failure.clone())
    }

    fn summary(self, points: usize) -> Option<Failure> {
        let (point, first) = self.first?;
        let message = format!("{} of {points} points failed; the first was {point}: {}", self.count, first.message());
        Some(first.reworded(!self.some_unanswered, message))
    }
}
