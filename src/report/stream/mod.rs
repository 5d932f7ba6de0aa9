//! The points of a sweep, each written as soon as it is known.

mod csv;
mod table;

use std::io::{self, Write};

use serde_json::{Map, Value as Json};

use super::{Format, Report, Value, json};

/// Something that a sweep varies.
#[derive(Clone, Debug)]
pub struct Variable {
    /// As it is typed.
    pub name: String,
    /// In JSON and CSV.
    pub key: String,
    /// The number of its values, and the letters in the longest.
    pub count: usize,
    pub width: usize,
    pub is_numeric: bool,
    pub is_logarithmic: bool,
}

/// The report at one point, or why there is none.
pub type Outcome<'a> = Result<&'a Report, &'a str>;

pub struct Stream<'a> {
    variables: &'a [Variable],
    format: Format,
    /// The columns follow from the first report, so points that fail before it must wait.
    waiting: Vec<(Vec<Value>, String)>,
    writer: Option<Writer<'a>>,
}

enum Writer<'a> {
    Table(table::Writer<'a>),
    Csv(csv::Writer),
    Json,
}

impl<'a> Stream<'a> {
    pub fn new(variables: &'a [Variable], format: Format) -> Self {
        Self { variables, format, waiting: Vec::new(), writer: None }
    }

    /// `settings` has the value of each variable.
    pub fn point(&mut self, settings: &[Value], outcome: Outcome, out: &mut dyn Write) -> io::Result<()> {
        match (&self.writer, outcome) {
            (None, Err(reason)) => {
                self.waiting.push((settings.to_vec(), reason.to_owned()));
                return Ok(());
            }
            (None, Ok(report)) => self.begin(Some(report), out)?,
            _ => {}
        }
        self.write(settings, outcome, out)?;
        out.flush()
    }

    pub fn finish(mut self, out: &mut dyn Write) -> io::Result<()> {
        if self.writer.is_none() {
            self.begin(None, out)?;
        }
        if let Some(Writer::Table(writer)) = &self.writer {
            writer.finish(out)?;
        }
        out.flush()
    }

    fn begin(&mut self, first: Option<&Report>, out: &mut dyn Write) -> io::Result<()> {
        self.writer = Some(match self.format {
            Format::Table => Writer::Table(table::Writer::begin(self.variables, first, out)?),
            Format::Csv => Writer::Csv(csv::Writer::begin(self.variables, first, out)?),
            Format::Json => Writer::Json,
        });
        std::mem::take(&mut self.waiting)
            .iter()
            .try_for_each(|(settings, reason)| self.write(settings, Err(reason), out))
    }

    fn write(&mut self, settings: &[Value], outcome: Outcome, out: &mut dyn Write) -> io::Result<()> {
        match &mut self.writer {
            Some(Writer::Table(writer)) => writer.point(settings, outcome, out),
            Some(Writer::Csv(writer)) => writer.point(settings, outcome, out),
            _ => writeln!(out, "{}", self.object(settings, outcome)),
        }
    }

    fn object(&self, settings: &[Value], outcome: Outcome) -> Json {
        let keys = self.variables.iter().map(|variable| variable.key.clone());
        let swept: Map<_, _> = keys.zip(settings.iter().map(setting_for_programs)).collect();
        let mut object = Map::from_iter([("sweep".to_owned(), swept.into())]);
        object.extend(outcome.map(json::object).unwrap_or_default());
        object.insert("error".to_owned(), outcome.err().into());
        object.into()
    }
}

/// A whole number is written without a point, as it was given to the flag.
fn setting_for_programs(setting: &Value) -> Json {
    match *setting {
        Value::Number(value, _) if value.fract() == 0.0 && value.abs() < 1e15 => (value as i64).into(),
        _ => setting.for_programs().swap_remove(0).1,
    }
}
