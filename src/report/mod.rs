//! A command's result, stated once and written as a table, JSON, CSV or a plot.

mod chart;
mod csv;
mod curves;
mod json;
mod plot;
mod stream;
mod table;
mod value;

use std::collections::HashSet;
use std::hash::Hash;
use std::io::{self, Write};

pub use chart::Chart;
pub use curves::Curves;
pub use plot::{Panel, Plot, Scale};
pub use stream::{Stream, Variable};
pub use value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Table,
    Json,
    Csv,
}

/// How far a method's figures can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Accuracy {
    Exact,
    Approximate,
    Simulated,
}

/// A figure's key in JSON and CSV, where a dot nests, and its label for people, with its unit.
#[derive(Clone, Debug)]
struct Name {
    key: String,
    label: String,
}

#[derive(Clone, Debug)]
pub struct Report {
    title: String,
    method: String,
    accuracy: Accuracy,
    parts: Vec<Part>,
    charts: Vec<Chart>,
    notes: Vec<String>,
    warnings: Vec<String>,
}

#[derive(Clone, Debug)]
enum Part {
    Field(Name, Value),
    Table(Table),
    /// An empty line between groups of fields, for people.
    Gap,
}

#[derive(Clone, Debug)]
pub struct Table {
    key: String,
    columns: Vec<Name>,
    rows: Vec<Vec<Value>>,
    /// JSON gives each column as a list under its own key, instead of a list of rows.
    by_column: bool,
    /// The rows that people are shown, in order, if not all.
    shown: Option<Vec<usize>>,
}

impl Accuracy {
    fn word(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Approximate => "approximate",
            Self::Simulated => "simulated",
        }
    }
}

impl Name {
    fn new(key: &str, label: &str) -> Self {
        Self { key: key.to_owned(), label: label.to_owned() }
    }
}

impl Table {
    /// Rows that JSON lists as objects under `key`. `columns` are `(key, label)`.
    pub fn new(key: &str, columns: &[(&str, &str)]) -> Self {
        let columns = columns.iter().map(|(key, label)| Name::new(key, label)).collect();
        Self { key: key.to_owned(), columns, rows: Vec::new(), by_column: false, shown: None }
    }

    /// Columns that JSON gives as plain lists, each under its own key. `name` is for CSV.
    pub fn of_lists(name: &str, columns: &[(&str, &str)]) -> Self {
        Self { by_column: true, ..Self::new(name, columns) }
    }

    /// Shows people only these rows, in this order. Programs get all, as they were added.
    pub fn show_only(&mut self, rows: impl IntoIterator<Item = usize>) {
        self.shown = Some(rows.into_iter().collect());
    }

    /// Shows people only the `most` rows with the largest `sizes`, in the order in which they were added.
    pub fn show_largest(&mut self, sizes: &[f64], most: usize) {
        let mut rows = largest_first(sizes);
        rows.truncate(most);
        rows.sort_unstable();
        self.show_only(rows);
    }

    pub fn truncate(&mut self, rows: usize) {
        self.rows.truncate(rows);
    }

    pub fn row(&mut self, values: impl IntoIterator<Item = Value>) {
        let row: Vec<_> = values.into_iter().collect();
        assert_eq!(row.len(), self.columns.len());
        self.rows.push(row);
    }
}

impl Report {
    pub fn new(title: impl Into<String>, method: impl ToString, accuracy: Accuracy) -> Self {
        let (parts, charts, notes, warnings) = Default::default();
        Self { title: title.into(), method: method.to_string(), accuracy, parts, charts, notes, warnings }
    }

    pub fn field(&mut self, key: &str, label: &str, value: impl Into<Value>) {
        self.parts.push(Part::Field(Name::new(key, label), value.into()));
    }

    pub fn table(&mut self, table: Table) {
        self.parts.push(Part::Table(table));
    }

    pub fn gap(&mut self) {
        self.parts.push(Part::Gap);
    }

    /// A sentence on how to read the figures. It is part of the result.
    pub fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    /// A sentence for standard error.
    pub fn warn(&mut self, warning: impl Into<String>) {
        self.warnings.push(warning.into());
    }

    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The key of a figure that is NaN. A report with one must not be written.
    pub fn undefined_figure(&self) -> Option<&str> {
        let in_tables = self.tables().flat_map(|table| table.rows.iter().flat_map(|row| table.columns.iter().zip(row)));
        self.fields().chain(in_tables).find(|(_, value)| value.is_nan()).map(|(name, _)| name.key.as_str())
    }

    pub fn write(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        match format {
            Format::Table => table::write(self, out),
            Format::Json => json::write(self, out),
            Format::Csv => csv::write(self, out),
        }
    }

    pub fn value(&self, key: &str) -> Option<&Value> {
        self.fields().find(|(name, _)| name.key == key).map(|(_, value)| value)
    }

    fn method_for_people(&self) -> String {
        let (method, accuracy) = (&self.method, self.accuracy.word());
        if method == accuracy { method.clone() } else { format!("{method} ({accuracy})") }
    }

    fn fields(&self) -> impl Iterator<Item = (&Name, &Value)> {
        self.parts
            .iter()
            .filter_map(|part| if let Part::Field(name, value) = part { Some((name, value)) } else { None })
    }

    fn tables(&self) -> impl Iterator<Item = &Table> {
        self.parts.iter().filter_map(|part| if let Part::Table(table) = part { Some(table) } else { None })
    }
}

/// The places of `sizes`, from that of the largest on.
pub fn largest_first(sizes: &[f64]) -> Vec<usize> {
    let mut places: Vec<usize> = (0..sizes.len()).collect();
    places.sort_by(|&first, &second| sizes[second].total_cmp(&sizes[first]));
    places
}

/// Each of `items` once, in the order in which they first come.
pub fn distinct<T: Clone + Eq + Hash>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = HashSet::new();
    items.into_iter().filter(|item| seen.insert(item.clone())).collect()
}

/// A title without the sizes after its colon, which a sweep may vary.
fn subject(title: &str) -> &str {
    title.split_once(": ").map_or(title, |(subject, _)| subject)
}
