//! Inverting a transform that is a Python function.

use std::sync::OnceLock;

use erlangen::Approximation;
use erlangen::laplace::{self, Complex64, Error, Method, Options, TransformedLaw};
use pyo3::prelude::*;
use pyo3::types::PyComplex;
use rayon::ThreadPoolBuilder;

use crate::cli::embedded::Failure;
use crate::report::{Accuracy, Report, Table, Value};
use crate::work::{Written, no_threads, write};

const METHODS: [Method; 6] =
    [Method::Auto, Method::Euler, Method::Talbot, Method::DeHoog, Method::GaverStehfest, Method::Cme];
/// A value with fewer digits than this gets a warning.
const FEW_DIGITS: f64 = 1e-6;

type Transform<'a> = &'a (dyn Fn(Complex64) -> Complex64 + Sync);

/// The flags of `erlangen invert`, from a dict.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Question {
    at: Vec<f64>,
    function: String,
    quantiles: Vec<f64>,
    moments: Option<usize>,
    method: String,
    order: Option<usize>,
    tolerance: Option<f64>,
    absolute_tolerance: Option<f64>,
    abscissa: Option<f64>,
}

/// Calls `transform` on this thread only. Its first exception is raised again, and ends the calls.
#[pyfunction]
pub fn invert(transform: Py<PyAny>, question: Question) -> PyResult<Written> {
    keep_parallel_work_here()?;
    let raised = OnceLock::new();
    let call = |at: Complex64| {
        Python::attach(|py| {
            let value = transform.bind(py).call1((PyComplex::from_doubles(py, at.re, at.im),))?;
            let value = value.cast_into::<PyComplex>()?;
            Ok::<_, PyErr>(Complex64::new(value.real(), value.imag()))
        })
    };
    let report = question.answer(&|at| {
        let value = raised.get().is_none().then(|| call(at).map_err(|error| raised.set(error)).ok());
        value.flatten().unwrap_or(Complex64::new(f64::NAN, f64::NAN))
    });
    raised.into_inner().map_or_else(|| Ok(write(&report?)?), Err)
}

/// Makes this thread a pool of one, for good. Other threads would wait for the GIL that it holds.
fn keep_parallel_work_here() -> Result<(), Failure> {
    if rayon::current_thread_index().is_none() {
        std::mem::forget(ThreadPoolBuilder::new().num_threads(1).use_current_thread().build().map_err(no_threads)?);
    }
    Ok(())
}

impl Question {
    fn answer(&self, transform: Transform) -> Result<Report, Failure> {
        let options = self.options()?;
        let law = || TransformedLaw::new(transform, options.clone());
        let points = match self.function.as_str() {
            "inverse" => laplace::invert(transform, &self.at, &options),
            "density" => law()?.density(&self.at),
            "cdf" => law()?.cdf(&self.at),
            "survival" => law()?.survival(&self.at),
            "pmf" => return self.coefficients(transform, &options),
            other => return Err(unknown("function", other, "inverse, density, cdf, survival or pmf")),
        };
        let mut report = Report::new("Inverse Laplace transform", options.method, Accuracy::Approximate);
        if self.function == "inverse" && matches!(points, Err(Error::NotReal { .. })) {
            report.table(self.complex_table(&laplace::invert_complex(transform, &self.at, &options)?));
        } else {
            let points = points?;
            self.warn_of_few_digits(&mut report, &points, &options);
            report.table(table("points", "t", self.at.iter().copied().zip(points)));
        }
        if !self.quantiles.is_empty() {
            let law = law()?;
            let rows = self.quantiles.iter().map(|&share| Ok((share, law.quantile(share)?)));
            report.table(table("quantiles", "share", rows.collect::<Result<Vec<_>, Error>>()?));
        }
        if let Some(count) = self.moments {
            report.table(table("moments", "order", (1..=count).zip(law()?.moments(count)?)));
        }
        Ok(report)
    }

    fn options(&self) -> Result<Options, Failure> {
        let names = METHODS.map(|method| method.to_string());
        let place = names.iter().position(|name| *name == self.method);
        let place = place.ok_or_else(|| unknown("method", &self.method, &format!("one of {}", names.join(", "))))?;
        let mut options = Options::default().with_method(METHODS[place]);
        options.tolerance = self.tolerance.unwrap_or(options.tolerance);
        options.absolute_tolerance = self.absolute_tolerance.unwrap_or(options.absolute_tolerance);
        (options.order, options.abscissa) = (self.order, self.abscissa);
        Ok(options)
    }

    fn coefficients(&self, transform: Transform, options: &Options) -> Result<Report, Failure> {
        if options.method != Method::Auto || self.order.or(self.moments).is_some() || !self.quantiles.is_empty() {
            return Err(Failure::bad_input("--function pmf takes no --method, --order, --moments or --quantiles"));
        }
        if let Some(bad) = self.at.iter().find(|&&index| index.fract() != 0.0 || index < 0.0) {
            return Err(Failure::bad_input(format!("--at is {bad}; it must be a whole number from 0")));
        }
        let indices: Vec<_> = self.at.iter().map(|&index| index as usize).collect();
        let points = laplace::invert_generating_function(transform, &indices).map_err(|error| match error {
            Error::NotConverged { .. } => Failure::no_answer("the function is not analytic in the unit disc"),
            _ => error.into(),
        })?;
        let mut report = Report::new("Coefficients of a generating function", "lattice-poisson", Accuracy::Approximate);
        report.table(table("points", "t", indices.into_iter().zip(points)));
        Ok(report)
    }

    fn complex_table(&self, points: &[[Approximation; 2]]) -> Table {
        let columns = [("t", "t"), ("value", "Real"), ("imaginary", "Imaginary"), ("error_estimate", "Error estimate")];
        let mut table = Table::new("points", &columns);
        for (&time, &[real, imaginary]) in self.at.iter().zip(points) {
            let error = Value::rough(real.error_estimate.hypot(imaginary.error_estimate));
            table.row([time.into(), known_digits(real), known_digits(imaginary), error]);
        }
        table
    }

    fn warn_of_few_digits(&self, report: &mut Report, points: &[Approximation], options: &Options) {
        let is_poor = |&Approximation { value, error_estimate, .. }: &Approximation| {
            let goal = (options.tolerance.max(FEW_DIGITS) * value.abs()).max(options.absolute_tolerance);
            value != 0.0 && error_estimate > goal
        };
        if let (Method::Auto, Some(first)) = (options.method, points.iter().position(is_poor)) {
            report.warn(format!("few digits are known at t = {}: see each point's error_estimate", self.at[first]));
        }
    }
}

fn unknown(flag: &str, value: &str, expected: &str) -> Failure {
    Failure::bad_input(format!("--{flag} is '{value}'; it must be {expected}"))
}

fn known_digits(point: Approximation) -> Value {
    Value::within(point.value, point.error_estimate / point.value.abs())
}

fn table<T: Into<Value>>(key: &str, argument: &str, rows: impl IntoIterator<Item = (T, Approximation)>) -> Table {
    let mut table = Table::new(key, &[(argument, argument), ("value", "Value"), ("error_estimate", "Error estimate")]);
    for (argument, point) in rows {
        table.row([argument.into(), known_digits(point), Value::rough(point.error_estimate)]);
    }
    table
}
