//! A sweep as CSV: the lines of each point's own CSV, with the swept values in front.

use std::io::{self, Write};

use serde_json::Value as Json;

use super::{Outcome, Variable, setting_for_programs};
use crate::report::csv::{Record, records, text, write_lines};
use crate::report::{Report, Value, distinct};

/// For the figures of a later point that the first lacked, as `key=value; key=value`.
const MORE: &str = "more";
const ERROR: &str = "error";

pub(super) struct Writer {
    columns: Vec<String>,
}

impl Writer {
    pub fn begin(variables: &[Variable], first: Option<&Report>, out: &mut dyn Write) -> io::Result<Self> {
        let mut columns: Vec<String> =
            first.map(|report| records(report)[0].keys().cloned().collect()).unwrap_or_default();
        if variables.iter().any(|variable| variable.key == "method" && !variable.is_numeric) {
            // One of the methods to come may be a simulation.
            let charted = first.iter().flat_map(|report| &report.charts).flat_map(|chart| &chart.samples);
            let charted = distinct(charted.map(|sample| &sample.key)).into_iter().filter(|key| columns.contains(key));
            let half_widths: Vec<String> = charted.map(|key| format!("{key}_half_width")).collect();
            columns = distinct(columns.into_iter().chain(half_widths));
        }
        columns.extend([MORE, ERROR].map(str::to_owned));
        let heading =
            |Variable { key, .. }: &Variable| if columns.contains(key) { format!("sweep.{key}") } else { key.clone() };
        let headings = variables.iter().map(heading).chain(columns.iter().cloned());
        write_lines([headings.map(Json::from).collect()], out)?;
        Ok(Self { columns })
    }

    pub fn point(&self, settings: &[Value], outcome: Outcome, out: &mut dyn Write) -> io::Result<()> {
        let records = outcome.map_or_else(|why| vec![Record::from_iter([(ERROR.to_owned(), why.into())])], records);
        let line = |mut record: Record| {
            let extra = record.iter().filter(|(key, json)| !json.is_null() && !self.columns.contains(key));
            let more: Vec<String> = extra.map(|(key, json)| format!("{key}={}", text(json))).collect();
            record.insert(MORE.to_owned(), more.join("; ").into());
            let cells = self.columns.iter().map(|key| record.get(key).cloned().unwrap_or_default());
            settings.iter().map(setting_for_programs).chain(cells).collect()
        };
        write_lines(records.into_iter().map(line), out)
    }
}
