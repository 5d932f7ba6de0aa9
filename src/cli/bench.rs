//! `erlangen bench`.

use std::time::{Duration, Instant};

use crate::ctmc::Solver;
use crate::ctmc::bench::{Bench, Chain, Trial};
use clap::Args;

use super::chain_flags::LimitFlags;
use super::ctmc::input::InputFlags;
use super::engine::EngineFlags;
use super::numbers::{counted, threads};
use super::obs::PathFlags;
use super::{Context, Failure};
use crate::report::{Accuracy, Chart, Report, Scale, Table, Value};

const USUAL_SOLVERS: &str = "auto,bicgstab,bicgstab-ilu,gmres,gmres-ilu,multilevel,gauss-seidel,sor,jacobi,power,gth";

/// Compare stationary solvers on one chain: a file as for ctmc, or a burst path as for obs path
#[derive(Args)]
#[command(
    allow_negative_numbers = true,
    mut_group("PathFlags", |path| path.conflicts_with("file")),
    override_usage = "erlangen bench [OPTIONS] <FILE>\n       erlangen bench [OPTIONS] --links <K> --wavelengths <W> ...",
    after_help = "\
Examples:
  erlangen bench examples/repair.sm --const machines=40 --plot histories.svg
  erlangen bench --links 3 --wavelengths 6 --sources 12 --idle-rate 0.5 --short-share 0.5 \
    --solvers bicgstab,gmres-ilu:50,sor:0.8 --thread-counts 1,2"
)]
pub struct Flags {
    #[command(flatten)]
    file: Option<InputFlags>,
    #[command(flatten, next_help_heading = "Or a burst path")]
    path: Option<PathFlags>,
    /// Solvers to run, each with its preconditioner, as --solver of ctmc names them
    #[arg(long, alias = "solver", value_name = "NAME,...", value_delimiter = ',', default_value = USUAL_SOLVERS)]
    #[arg(help_heading = "The comparison")]
    solvers: Vec<Solver>,
    /// Run each solver with each of these numbers of threads [default: --threads]
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = threads())]
    #[arg(help_heading = "The comparison")]
    thread_counts: Vec<u16>,
    /// Stop each run after this long
    #[arg(long, value_name = "SECONDS", default_value = "20", value_parser = seconds, help_heading = "The comparison")]
    time_limit: Duration,
    /// Show the convergence histories in the table; JSON and CSV always have them
    #[arg(long, help_heading = "The comparison")]
    history: bool,
    #[command(flatten)]
    limits: LimitFlags,
    #[command(flatten)]
    engine: EngineFlags,
}

impl Flags {
    pub fn run(&self, _: &Context) -> Result<Report, Failure> {
        let (options, started) = (self.limits.options(), Instant::now());
        let titled = |chain: String| Report::new(format!("Solvers compared. {chain}"), "bench", Accuracy::Exact);
        match (&self.file, &self.path) {
            (Some(input), _) => {
                let loaded = input.load(None, Default::default(), &options)?;
                let mut report = titled(format!("Markov chain: {}", input.file.display()));
                loaded.report(&mut report);
                self.compare(loaded.chain.chain().into(), report)
            }
            (None, Some(path)) => {
                let chain = path.path().counter_model()?.build(&options)?;
                let mut report = titled(path.title());
                report.field("states", "States", chain.states());
                report.field("build_seconds", "Build time (s)", started.elapsed());
                self.compare((&chain).into(), report)
            }
            (None, None) => Err(Failure::bad_input("give a file, or the flags of a burst path")),
        }
    }

    fn compare(&self, chain: Chain, mut report: Report) -> Result<Report, Failure> {
        let bench = Bench::new(chain, &self.limits.options())?.with_time_limit(self.time_limit);
        let best = bench.best();
        report.field("best.solver", "Best answer, by", best.map(|best| best.solver.to_string()));
        report.field(
            "best.error_estimate",
            "Its relative error, estimated",
            best.map(|best| Value::rough(best.error_estimate)),
        );
        if best.is_none() {
            report.warn("auto finds no answer to compare with, so the true errors are unknown");
        }
        let mut counts: Vec<usize> = self.thread_counts.iter().copied().map(usize::from).collect();
        if counts.is_empty() {
            counts.push(rayon::current_num_threads());
        }
        let runs = self.solvers.iter().flat_map(|solver| counts.iter().map(move |&threads| (solver, threads)));
        let trials: Vec<Trial> = runs.map(|(solver, threads)| bench.run(solver, threads)).collect();
        #[cfg(feature = "petsc")]
        let trials = self.engine.add_trials(&bench, trials)?;
        report.table(summary(&trials));
        let mut history = history(&trials);
        if !self.history {
            history.show_only([]);
        }
        report.table(history);
        chart_histories(&mut report, &trials, counts.len() > 1);
        Ok(report)
    }
}

fn summary(trials: &[Trial]) -> Table {
    let columns = [
        ("solver", "Solver"),
        ("threads", "Threads"),
        ("solve_seconds", "Time (s)"),
        ("iterations", "Sweeps"),
        ("megabytes", "Memory (MB)"),
        ("residual", "Residual"),
        ("error", "True error"),
        ("failure", "Failure"),
    ];
    let mut table = Table::new("solvers", &columns);
    for trial in trials {
        table.row([
            trial.name.as_str().into(),
            trial.threads.into(),
            trial.time.into(),
            trial.iterations.into(),
            trial.memory.map(|bytes| Value::Number(bytes as f64 / 1e6, 4)).into(),
            trial.residual.map(Value::rough).into(),
            trial.error.map(Value::rough).into(),
            trial.failure.clone().into(),
        ]);
    }
    table
}

fn history(trials: &[Trial]) -> Table {
    let columns = [
        ("solver", "Solver"),
        ("threads", "Threads"),
        ("solve_seconds", "Time (s)"),
        ("iterations", "Sweeps"),
        ("residual", "Residual"),
    ];
    let mut table = Table::new("history", &columns);
    for trial in trials {
        for sample in &trial.history {
            let point = [sample.time.into(), sample.iterations.into(), Value::rough(sample.residual)];
            table.row([trial.name.as_str().into(), trial.threads.into()].into_iter().chain(point));
        }
    }
    table
}

fn chart_histories(report: &mut Report, trials: &[Trial], names_threads: bool) {
    let [mut by_time, mut by_sweeps] =
        ["Time (s)", "Sweeps"].map(|label| Chart::new("Relative residual", Scale::Log).along(label, Scale::Log));
    for Trial { name, threads, history, .. } in trials {
        let name = if names_threads { format!("{name}, {}", counted(*threads, "thread")) } else { name.clone() };
        for sample in history {
            by_time.add("residual", &name, sample.time, sample.residual);
            if sample.iterations > 0 {
                by_sweeps.add("residual", &name, sample.iterations, sample.residual);
            }
        }
    }
    report.chart(by_time);
    report.chart(by_sweeps);
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let limit = text.trim().parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    limit.filter(|limit| !limit.is_zero()).ok_or("expected a positive number of seconds")
}
