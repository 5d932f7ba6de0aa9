//! A sweep for people: the charted figures of each point, in as few lines as fit.

use std::collections::HashMap;
use std::io::{self, Write};

use super::{Outcome, Variable};
use crate::report::table::write_line;
use crate::report::{Report, Value, distinct, subject};

/// Letters that the figures of one line may take.
const ROOM: usize = 90;
/// Most numbers fit in so many letters, so that later lines stay in line with the heading.
const NUMBER_WIDTH: usize = 13;
const INTERVAL_WIDTH: usize = 19;

#[derive(Clone, Copy)]
enum Layout {
    /// One line for each point.
    Wide,
    /// A line for each link, class or time.
    ByRow,
    /// A line for each figure.
    Long,
}

struct Cell {
    row: String,
    column: String,
    text: String,
    width: usize,
}

pub(super) struct Writer<'a> {
    variables: &'a [Variable],
    layout: Layout,
    /// Of the rows' names; 0 if they have none.
    name_width: usize,
    columns: Vec<(String, usize)>,
    notes: Vec<String>,
}

impl<'a> Writer<'a> {
    pub fn begin(variables: &'a [Variable], first: Option<&Report>, out: &mut dyn Write) -> io::Result<Self> {
        let mut writer =
            Self { variables, layout: Layout::Long, name_width: 0, columns: Vec::new(), notes: Vec::new() };
        if let Some(report) = first {
            let fits = |layout: &Layout| columns(&layout.cells(report)).iter().map(|c| c.1 + 2).sum::<usize>() <= ROOM;
            writer.layout = [Layout::Wide, Layout::ByRow].into_iter().find(fits).unwrap_or(Layout::Long);
            writer.make_room(&writer.layout.cells(report));
            writeln!(out, "{}\n", subject(&report.title))?;
        }
        writer.heading(out).map(|()| writer)
    }

    pub fn point(&mut self, settings: &[Value], outcome: Outcome, out: &mut dyn Write) -> io::Result<()> {
        let settings = || settings.iter().map(Value::for_people);
        let report = match outcome {
            Ok(report) => report,
            Err(why) => {
                return self.line(settings().chain([format!("failed: {}", Value::from(why).for_people())]), out);
            }
        };
        let cells = self.layout.cells(report);
        if self.make_room(&cells) {
            writeln!(out)?;
            self.heading(out)?;
        }
        let texts: HashMap<_, _> = cells.iter().map(|cell| ((&cell.row, &cell.column), &cell.text)).collect();
        let (mut rows, unnamed) = (distinct(cells.iter().map(|cell| &cell.row)), String::new());
        if rows.is_empty() {
            rows.push(&unnamed);
        }
        for row in rows {
            let name = (self.name_width > 0).then(|| row.clone());
            let figures = self.columns.iter().map(|(column, _)| texts.get(&(row, column)).map_or("", |text| text));
            self.line(
                settings().chain(name).chain(figures.map(str::to_owned)).chain([report.method_for_people()]),
                out,
            )?;
        }
        self.notes = distinct(self.notes.iter().chain(&report.notes).cloned());
        Ok(())
    }

    pub fn finish(&self, out: &mut dyn Write) -> io::Result<()> {
        if self.notes.is_empty() { Ok(()) } else { writeln!(out, "\n{}", self.notes.join("\n")) }
    }

    /// Adds the columns that `cells` need, and says whether the heading has changed.
    fn make_room(&mut self, cells: &[Cell]) -> bool {
        let before = (self.name_width, self.columns.clone());
        self.name_width = cells.iter().map(|cell| cell.row.chars().count()).fold(self.name_width, usize::max);
        for (name, width) in columns(cells) {
            match self.columns.iter_mut().find(|known| known.0 == name) {
                Some(known) => known.1 = known.1.max(width),
                None => self.columns.push((name, width)),
            }
        }
        (before.0, &before.1) != (self.name_width, &self.columns)
    }

    fn heading(&self, out: &mut dyn Write) -> io::Result<()> {
        let swept = self.variables.iter().map(|variable| variable.name.clone());
        let figures = self.columns.iter().map(|(name, _)| name.clone());
        self.line(swept.chain((self.name_width > 0).then(String::new)).chain(figures).chain(["Method".to_owned()]), out)
    }

    fn line(&self, cells: impl Iterator<Item = String>, out: &mut dyn Write) -> io::Result<()> {
        let swept = self.variables.iter().map(|variable| variable.width.max(variable.name.chars().count()));
        let others =
            Some(self.name_width).filter(|&width| width > 0).into_iter().chain(self.columns.iter().map(|c| c.1));
        write_line(&cells.collect::<Vec<_>>(), &swept.chain(others).chain([0]).collect::<Vec<_>>(), out)
    }
}

impl Layout {
    fn cells(self, report: &Report) -> Vec<Cell> {
        let mut cells = Vec::new();
        for chart in report.charts.iter().filter(|chart| chart.in_sweeps) {
            for sample in chart.samples.iter().filter(|sample| sample.shown) {
                let (row, name) = (chart.row_name(sample), Value::from(sample.name.as_str()).for_people());
                let both = if row.is_empty() { name.clone() } else { format!("{row}: {name}") };
                let (row, column) = match self {
                    Self::Wide => (String::new(), both),
                    Self::ByRow => (row, name),
                    Self::Long => (both, "Value".to_owned()),
                };
                let width = match sample.value {
                    Value::Simulated(..) | Value::Unseen(_) => INTERVAL_WIDTH,
                    Value::Bounded(..) => 3 * NUMBER_WIDTH + 5,
                    _ => NUMBER_WIDTH,
                };
                cells.push(Cell { row, column, text: sample.value.for_people(), width });
            }
        }
        cells
    }
}

/// The name and the width of each column.
fn columns(cells: &[Cell]) -> Vec<(String, usize)> {
    let mut widths = HashMap::new();
    for Cell { column, width, .. } in cells {
        let widest = widths.entry(column).or_insert_with(|| column.chars().count());
        *widest = *width.max(widest);
    }
    distinct(cells.iter().map(|cell| &cell.column)).into_iter().map(|name| (name.clone(), widths[name])).collect()
}
