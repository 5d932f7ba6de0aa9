//! The tables of `erlangen ctmc`.

use erlangen::prism::{Answer, Checker, Error, Mean, Quantity};

use crate::report::{Report, Table, Value};

/// A figure with fewer than two good digits gets a warning.
const LOOSEST: f64 = 0.02;

const SHOWN_CLASSES: usize = 20;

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
        report.warn(format!("{what} is only known to within {error:.0e}"));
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

pub fn mean_row(report: &mut Report, Mean { subject, name, quantity, .. }: &Mean) -> [Value; 3] {
    let [value, _] = shown(report, &format!("the mean of the {subject} {name}"), *quantity);
    [subject.to_string().into(), name.as_str().into(), value]
}

/// The long-run means, and the closed classes unless the whole chain is one.
pub fn report_long_run(report: &mut Report, checker: &Checker) -> Result<(), Error> {
    let mut table = Table::new("means", &[("kind", "Kind"), ("name", "Name"), ("value", "Long-run mean")]);
    let means = checker.long_run_means()?;
    means.iter().for_each(|mean| table.row(mean_row(report, mean)));
    report.table(table);
    if means.is_empty() {
        report.note("The chain has no variables, labels or rewards. --distribution FILE writes its probabilities.");
    }

    let classes = checker.closed_classes();
    if classes[0].len() == checker.long_run()?.distribution.len() {
        return Ok(());
    }
    let columns =
        [("states", "States in closed class"), ("first_state", "First state"), ("probability", "Probability")];
    let mut table = Table::new("classes", &columns);
    for (class, probability) in classes.iter().zip(checker.class_probabilities()?) {
        let [probability, _] =
            shown(report, &format!("the probability of the class of state {}", class[0]), probability);
        table.row([class.len().into(), class[0].into(), probability]);
    }
    table.show_only(0..classes.len().min(SHOWN_CLASSES));
    report.table(table);
    Ok(())
}
