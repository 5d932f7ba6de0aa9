//! The flags that follow a chain through time: its distribution, and when it first reaches a set.

use crate::ctmc::{Options, SparseChain};
use crate::prism::Checker;
use clap::Args;

use super::charts::Charts;
use super::figures::{mean_row, shown};
use super::input::{Loaded, states_meant};
use crate::cli::Failure;
use crate::cli::numbers::{as_given, time};
use crate::report::{Chart, Report, Scale, Table, Value};

#[derive(Args)]
#[command(next_help_heading = "The course in time")]
pub struct CourseFlags {
    /// Times at which to give the means and the --distribution, or with --passage its distribution function
    #[arg(long, value_name = "TIME,...", value_delimiter = ',', allow_hyphen_values = true, value_parser = time)]
    pub at: Vec<f64>,
    /// Describe the time until this first holds: a condition, a label, or a state's name or number
    #[arg(long, value_name = "TARGET", allow_hyphen_values = true)]
    pub passage: Option<String>,
    /// Probabilities for which to give the time by which the passage has ended
    #[arg(long, value_name = "PROBABILITY,...", value_delimiter = ',', requires = "passage")]
    #[arg(allow_hyphen_values = true, value_parser = probability)]
    quantiles: Vec<f64>,
}

impl CourseFlags {
    pub fn target(&self, loaded: &Loaded) -> Result<Option<Vec<bool>>, Failure> {
        self.passage.as_ref().map(|text| states_meant(&loaded.chain, "--passage", text, &loaded.properties)).transpose()
    }

    /// Returns the distribution at each time.
    pub fn report_means(
        &self,
        report: &mut Report,
        checker: &Checker,
        options: &Options,
    ) -> Result<Vec<Vec<f64>>, Failure> {
        let course = checker.timed_chain()?.transient(&self.at, options)?;
        let mut table =
            Table::new("transient", &[("t", "Time"), ("kind", "Kind"), ("name", "Name"), ("value", "Mean")]);
        let mut charts = Charts::new("Mean", "Time");
        for (&time, distribution) in self.at.iter().zip(&course.distributions) {
            for mean in checker.means_at(time, distribution, course.error_estimate)? {
                table.row([as_given(time)].into_iter().chain(mean_row(report, &mut charts, as_given(time), &mean)));
            }
        }
        report.table(table);
        charts.report(report);
        report.field("transient_solver", "Transient solver", course.method.to_string());
        report.field("transient_error_estimate", "Relative error, estimated", Value::rough(course.error_estimate));
        Ok(course.distributions)
    }

    pub fn report_passage(
        &self,
        report: &mut Report,
        chain: &SparseChain,
        target: &[bool],
        options: &Options,
    ) -> Result<(), Failure> {
        let ever = chain.until(&vec![true; target.len()], target, 0.0..=f64::INFINITY, options)?;
        let mean = chain.reward_until(&vec![1.0; target.len()], target, options)?;
        for (key, label, figure) in
            [("probability", "Probability of passage", ever), ("mean", "Mean passage time", mean)]
        {
            let [value, _] = shown(report, &format!("the {}", label.to_lowercase()), figure.into());
            report.field(&format!("passage.{key}"), label, value);
        }
        if !self.at.is_empty() {
            let mut table = Table::new("passage.distribution", &[("t", "Time"), ("probability", "Passage by then")]);
            for (&time, figure) in self.at.iter().zip(chain.passage_probabilities(target, &self.at, options)?) {
                // At time 0 a probability of 0 is exact, and no underflow.
                if time == 0.0 {
                    table.row([as_given(time), figure.value.into()]);
                    continue;
                }
                let [value, _] = shown(report, &format!("the probability of passage by {time}"), figure.into());
                table.row([as_given(time), value]);
            }
            report.table(table);
        }
        if !self.quantiles.is_empty() {
            let mut table = Table::new("passage.quantiles", &[("probability", "Probability"), ("t", "Quantile")]);
            for &probability in &self.quantiles {
                let figure = chain.passage_quantile(target, probability, options)?;
                let [value, _] = shown(report, &format!("the {probability} quantile"), figure.into());
                table.row([as_given(probability), value]);
            }
            report.table(table);
        }
        report.chart_fields(Chart::new("Mean passage time", Scale::Auto), &["passage.mean"]);
        report.chart_columns(
            Chart::new("Probability of passage", Scale::Log),
            "passage.distribution",
            &["probability"],
        );
        report.chart_columns(Chart::new("Quantile of the passage time", Scale::Auto), "passage.quantiles", &["t"]);
        Ok(())
    }
}

fn probability(text: &str) -> Result<f64, &'static str> {
    text.trim().parse().ok().filter(|&share| share > 0.0 && share < 1.0).ok_or("it must be above 0 and below 1")
}
