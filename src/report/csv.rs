//! A report as one tidy CSV table: a line for each row of its tables, with the other figures
//! repeated on every line.

use std::io::{self, Write};

use serde_json::{Map, Value as Json};

use super::{Name, Report, Value};

type Record = Map<String, Json>;

pub(super) fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let mut shared = Record::new();
    shared.insert("method".to_owned(), report.method.as_str().into());
    shared.insert("accuracy".to_owned(), report.accuracy.word().into());
    shared.extend(cells(report.fields()));

    let several = report.tables().count() > 1;
    let mut records: Vec<Record> = Vec::new();
    for table in report.tables() {
        let origin = several.then(|| ("table".to_owned(), Json::from(table.key.as_str())));
        records.extend(
            table
                .rows
                .iter()
                .map(|row| origin.clone().into_iter().chain(cells(table.columns.iter().zip(row))).collect()),
        );
    }
    if records.is_empty() {
        records.push(Record::new());
    }

    let mut header: Vec<&String> = Vec::new();
    for key in records.iter().chain([&shared]).flat_map(Record::keys) {
        if !header.contains(&key) {
            header.push(key);
        }
    }
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(header.iter().map(|key| inert(key)))?;
    for record in &records {
        writer.write_record(header.iter().map(|&key| match record.get(key).or_else(|| shared.get(key)) {
            None | Some(Json::Null) => String::new(),
            Some(Json::String(text)) => inert(text),
            Some(number) => number.to_string(),
        }))?;
    }
    out.write_all(&writer.into_inner().map_err(|error| error.into_error())?)
}

fn cells<'a>(figures: impl Iterator<Item = (&'a Name, &'a Value)>) -> impl Iterator<Item = (String, Json)> {
    figures.flat_map(|(name, value)| {
        value.for_programs().into_iter().map(|(ending, json)| (format!("{}{ending}", name.key), json))
    })
}

/// Keeps a spreadsheet from running users' text as a formula.
fn inert(text: &str) -> String {
    let formula = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if formula { format!("'{text}") } else { text.to_owned() }
}

#[cfg(test)]
mod tests {
    use super::super::{Accuracy, Format, Table};
    use super::*;

    #[test]
    fn text_stays_text() {
        let mut table = Table::new("routes", &[("name", "Route")]);
        table.row(["=1+1,\"a\"".into()]);
        let mut report = Report::new("", "exact", Accuracy::Exact);
        report.table(table);
        let mut out = Vec::new();
        report.write(Format::Csv, &mut out).unwrap();
        assert_eq!(String::from_utf8(out).unwrap(), "name,method,accuracy\n\"'=1+1,\"\"a\"\"\",exact,exact\n");
    }
}
