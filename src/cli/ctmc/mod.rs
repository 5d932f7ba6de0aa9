//! `erlangen ctmc`.

mod figures;
pub mod input;

use clap::Args;
use erlangen::prism::{self, Checker};

use super::chain_flags::{ChainFlags, report_evidence};
use super::{Context, Failure};
use crate::report::{Accuracy, Report};
use input::{InputFlags, Loaded};

/// Your own Markov chain, from the PRISM language or an exported matrix
#[derive(Args)]
pub struct Flags {
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    chain: ChainFlags,
}

impl Flags {
    pub fn run(&self, _: &Context) -> Result<Report, Failure> {
        let options = self.chain.options();
        let Loaded { chain, properties, seconds } = self.input.load(&options)?;
        let checker = Checker::new(&chain, &options);
        let mut report = Report::new("Markov chain", "exact", Accuracy::Exact);
        if properties.is_empty() {
            figures::report_means(&mut report, &checker.long_run_means()?);
        } else {
            figures::report_answers(&mut report, &checker.answers(&properties)?);
        }
        report.field("states", "States", chain.states());
        report.field("transitions", "Transitions", chain.listed().transitions);
        report.field("build_seconds", "Build time (s)", crate::report::Value::Number(seconds, 3));
        if let Some(long_run) = checker.solved_long_run() {
            report_evidence(&mut report, &long_run.evidence);
        }
        Ok(report)
    }
}

impl From<prism::Error> for Failure {
    fn from(error: prism::Error) -> Self {
        let failure = Self::new(error.is_bad_input(), &error);
        match error {
            prism::Error::Ctmc(error) => error.into(),
            prism::Error::MissingConstants { names, .. } => {
                let settings: Vec<_> = names.iter().map(|name| format!("{name}=VALUE")).collect();
                failure.with_hint(format!("--const {}", settings.join(",")))
            }
            prism::Error::NoStart { .. } => {
                failure.with_hint("--initial with a state's number or name, or a condition that one state satisfies")
            }
            prism::Error::NoTimeScale => failure.with_hint("--matrix rates, to take the entries as rates"),
            prism::Error::Undecided { .. } => {
                failure.with_hint("=? in place of the comparison, or a tighter --tolerance")
            }
            _ => failure,
        }
    }
}
