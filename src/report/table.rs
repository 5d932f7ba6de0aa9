//! A report for people.

use std::io::{self, Write};

use super::{Part, Report, Table, Value};

/// A very long name pushes its own line out, not the whole column.
const WIDEST: usize = 72;

pub(super) fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{}\nMethod: {}", report.title, report.method_for_people())?;
    for group in report.parts.chunk_by(|first, second| matches!((first, second), (Part::Field(..), Part::Field(..)))) {
        match group {
            [Part::Gap] => {}
            [Part::Table(table)] => write_table(table, out)?,
            fields => {
                let lines = fields.iter().filter_map(|part| match part {
                    Part::Field(name, value) => Some(vec![name.label.clone(), value.for_people()]),
                    _ => None,
                });
                write_aligned(&lines.collect::<Vec<_>>(), out)?;
            }
        }
    }
    if !report.notes.is_empty() {
        writeln!(out, "\n{}", report.notes.join("\n"))?;
    }
    Ok(())
}

fn write_table(table: &Table, out: &mut dyn Write) -> io::Result<()> {
    let mut lines = vec![table.columns.iter().map(|column| column.label.clone()).collect()];
    let shown = table.shown.clone().unwrap_or_else(|| (0..table.rows.len()).collect());
    if shown.is_empty() {
        return Ok(());
    }
    lines.extend(shown.iter().map(|&row| table.rows[row].iter().map(Value::for_people).collect::<Vec<_>>()));
    write_aligned(&lines, out)?;
    match table.rows.len() - shown.len() {
        0 => Ok(()),
        hidden => writeln!(out, "... and {hidden} more, which --csv and --json list"),
    }
}

fn write_aligned(lines: &[Vec<String>], out: &mut dyn Write) -> io::Result<()> {
    let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<_> = (0..lines[0].len()).map(width).collect();
    writeln!(out)?;
    lines.iter().try_for_each(|line| write_line(line, &widths, out))
}

pub(super) fn write_line(cells: &[String], widths: &[usize], out: &mut dyn Write) -> io::Result<()> {
    let cells: Vec<_> =
        cells.iter().zip(widths).map(|(cell, &width)| format!("{cell:0$}", width.min(WIDEST))).collect();
    writeln!(out, "{}", cells.join("  ").trim_end())
}
