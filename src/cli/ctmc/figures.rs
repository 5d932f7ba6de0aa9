//! The tables of `erlangen ctmc`.

use erlangen::prism::{Answer, Mean, Quantity};

use crate::report::{Report, Table, Value};

/// A figure with fewer than two good digits gets a warning.
const LOOSEST: f64 = 0.02;

const ERROR_COLUMN: (&str, &str) = ("error_estimate", "Relative error");

/// A figure and its relative error. `what` names it in a warning.
pub fn shown(report: &mut Report, what: &str, quantity: Quantity) -> [Value; 2] {
    let (Quantity { value, error, .. }, relative) = (quantity, quantity.relative_error());
    if quantity.underflowed {
        let bound = 10f64.powf((error.log10() - 1e-9).ceil());
        report.warn(format!("{what} is below {bound:.0e}, too small for double precision"));
        return [Value::Below(bound), Value::Missing];
    }
    if relative > LOOSEST {
        report.warn(format!("{what} is only known to within {error:.0e}, since its terms cancel"));
    }
    if relative >= 1.0 {
        [0.0.into(), Value::Missing]
    } else {
        [Value::within(value, relative), Value::rough(relative)]
    }
}

pub fn report_answers(report: &mut Report, answers: &[Answer]) {
    let named = answers.iter().any(|answer| answer.name.is_some());
    let columns = [("name", "Name"), ("property", "Property"), ("value", "Value"), ERROR_COLUMN, ("solver", "Solver")];
    let mut table = Table::new("results", &columns[usize::from(!named)..]);
    for Answer { name, property, quantity, boolean, methods, .. } in answers {
        let [value, error] = match boolean {
            true => [Value::Flag(quantity.value != 0.0), Value::Missing],
            false => shown(report, property, *quantity),
        };
        let row = [name.clone().into(), property.as_str().into(), value, error, methods.join(", ").into()];
        table.row(row.into_iter().skip(usize::from(!named)));
    }
    report.table(table);
}

pub fn report_means(report: &mut Report, means: &[Mean]) {
    let mut table = Table::new("means", &[("kind", "Kind"), ("name", "Name"), ("value", "Long-run mean")]);
    for Mean { subject, name, quantity, .. } in means {
        let [value, _] = shown(report, &format!("the mean of {subject} {name}"), *quantity);
        table.row([subject.to_string().into(), name.as_str().into(), value]);
    }
    report.table(table);
}
