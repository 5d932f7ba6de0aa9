//! A stored Markov chain, whose vectors go to NumPy.

use std::ffi::OsString;
use std::sync::Arc;

use erlangen::cli::embedded::{self, Failure, report_evidence};
use erlangen::ctmc::{Figure, Options, SMALLEST_PROBABILITY, SparseChain};
use erlangen::prism::{self, Checker, LabelledChain, Quantity};
use erlangen::report::{Accuracy, Report, Table, Value};
use erlangen::sprs::CsMatI;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::arrays::{Array, values};
use crate::work::{Written, interruptibly, refusal, write};

/// The solver's flags, and the number of threads.
type Settings = (Vec<OsString>, usize);

#[pyclass(frozen, module = "erlangen._native")]
#[derive(Clone)]
pub struct Chain {
    chain: Arc<SparseChain>,
    /// False for a matrix of step probabilities.
    has_time_scale: bool,
}

/// What a file says of its states. It becomes a dict.
#[derive(IntoPyObject)]
struct Annotations {
    names: Vec<String>,
    /// Each with whether it is Boolean.
    variables: Vec<(String, bool, Array)>,
    labels: Vec<(String, Array)>,
}

#[pymethods]
impl Chain {
    /// From a square generator in compressed rows.
    #[new]
    fn new(py: Python, starts: PyBackedBytes, columns: PyBackedBytes, rates: PyBackedBytes) -> PyResult<Self> {
        interruptibly(py, 1, move || {
            let (starts, columns) = (values(&starts, u64::from_ne_bytes), values(&columns, u32::from_ne_bytes));
            let states = starts.len().saturating_sub(1);
            let matrix = CsMatI::try_new((states, states), starts, columns, values(&rates, f64::from_ne_bytes))
                .map_err(|(.., error)| Failure::bad_input(format!("the sparse matrix is malformed: {error}")))?;
            Ok(Self { chain: Arc::new(SparseChain::from_generator(matrix.view())?), has_time_scale: true })
        })
    }

    /// From the file and the flags in `arguments`, as for `ctmc`.
    #[staticmethod]
    fn read(py: Python, arguments: Vec<OsString>, settings: Settings) -> PyResult<(Self, Annotations, Written)> {
        with_options(py, settings, |options| {
            let loaded = embedded::load(arguments, options)?;
            let timed = Checker::new(&loaded.chain, options).timed_chain();
            let has_time_scale = !matches!(timed, Err(prism::Error::NoTimeScale));
            let mut report = exact("Markov chain");
            loaded.report(&mut report);
            let chain = Self { chain: Arc::new(loaded.chain.chain().clone()), has_time_scale };
            Ok((chain, annotations(&loaded.chain)?, write(&report)?))
        })
    }

    #[getter]
    fn states(&self) -> usize {
        self.chain.states()
    }

    /// The same chain, started in proportion to `weights`.
    fn started(&self, py: Python, weights: PyBackedBytes) -> PyResult<Self> {
        let Self { chain, has_time_scale } = self.clone();
        interruptibly(py, 1, move || {
            let chain = SparseChain::clone(&chain).with_initial_distribution(&values(&weights, f64::from_ne_bytes))?;
            Ok(Self { chain: Arc::new(chain), has_time_scale })
        })
    }

    /// In compressed rows.
    fn generator(&self, py: Python) -> (Array, Array, Array) {
        py.detach(|| {
            let (starts, columns, rates) = self.chain.generator().into_raw_storage();
            let indices = |indices| Array::new(indices, usize::to_ne_bytes);
            (indices(starts), indices(columns), Array::new(rates, f64::to_ne_bytes))
        })
    }

    fn stationary(&self, py: Python, guess: Option<PyBackedBytes>, settings: Settings) -> PyResult<(Written, Array)> {
        let chain = self.chain.clone();
        with_options(py, settings, move |options| {
            let solution = match guess {
                Some(guess) => chain.stationary_from(&values(&guess, f64::from_ne_bytes), options)?,
                None => chain.stationary(options)?,
            };
            let mut report = exact("Long-run distribution");
            report.field("states", "States", chain.states());
            report.field("closed_classes", "Closed classes", solution.closed_classes);
            report_evidence(&mut report, &solution.evidence);
            Ok((write(&report)?, probabilities(solution.distribution)))
        })
    }

    /// The distributions come one after another.
    fn transient(&self, py: Python, times: Vec<f64>, settings: Settings) -> PyResult<(Written, Array)> {
        let chain = self.timed()?;
        with_options(py, settings, move |options| {
            let course = chain.transient(&times, options)?;
            let mut report = exact("Distributions in time");
            report.field("states", "States", chain.states());
            report.field("solver", "Solver", course.method.to_string());
            report.field("iterations", "Iterations", course.iterations);
            report.field("error_estimate", "Relative error, estimated", Value::rough(course.error_estimate));
            Ok((write(&report)?, probabilities(course.distributions.into_iter().flatten())))
        })
    }

    fn passage(
        &self,
        py: Python,
        target: PyBackedBytes,
        times: Vec<f64>,
        shares: Vec<f64>,
        settings: Settings,
    ) -> PyResult<Written> {
        let chain = self.timed()?;
        with_options(py, settings, move |options| {
            let target = values(&target, |[byte]: [u8; 1]| byte != 0);
            let mut report = exact("First passage");
            let ever = chain.until(&vec![true; target.len()], &target, 0.0..=f64::INFINITY, options)?;
            report.field("probability", "Probability of passage", shown(ever));
            let mean = chain.reward_until(&vec![1.0; target.len()], &target, options)?;
            report.field("mean", "Mean passage time", shown(mean));

            let mut table = Table::new("distribution", &[("t", "Time"), ("probability", "Passage by then")]);
            if !times.is_empty() {
                for (&time, figure) in times.iter().zip(chain.passage_probabilities(&target, &times, options)?) {
                    table.row([time.into(), if time == 0.0 { figure.value.into() } else { shown(figure) }]);
                }
            }
            report.table(table);
            let mut table = Table::new("quantiles", &[("probability", "Probability"), ("t", "Quantile")]);
            for share in shares {
                table.row([share.into(), shown(chain.passage_quantile(&target, share, options)?)]);
            }
            report.table(table);
            write(&report)
        })
    }
}

impl Chain {
    fn timed(&self) -> PyResult<Arc<SparseChain>> {
        if self.has_time_scale { Ok(self.chain.clone()) } else { Err(refusal(prism::Error::NoTimeScale.into())) }
    }
}

fn with_options<T: Send + 'static>(
    py: Python,
    (flags, threads): Settings,
    work: impl FnOnce(&Options) -> Result<T, Failure> + Send + 'static,
) -> PyResult<T> {
    interruptibly(py, threads, || work(&embedded::chain_options(flags)?))
}

fn exact(title: &str) -> Report {
    Report::new(title, "exact", Accuracy::Exact)
}

/// An entry too small to have any known digit becomes 0.
fn probabilities(shares: impl IntoIterator<Item = f64>) -> Array {
    Array::new(shares, |share: f64| f64::to_ne_bytes(if share < SMALLEST_PROBABILITY { 0.0 } else { share }))
}

fn shown(figure: Figure) -> Value {
    let quantity = Quantity::from(figure);
    if quantity.underflowed { Value::Below(quantity.error) } else { Value::within(figure.value, figure.error_estimate) }
}

fn annotations(chain: &LabelledChain) -> Result<Annotations, prism::Error> {
    let mut columns = vec![Vec::with_capacity(chain.states()); chain.variables().len()];
    for state in 0..chain.states() {
        columns.iter_mut().zip(chain.values(state)).for_each(|(column, value)| column.push(value));
    }
    let variables = chain.variables().iter().zip(columns);
    let label = |name: &str| Ok((name.to_owned(), Array::new(chain.label(name)?, |holds| [u8::from(holds)])));
    Ok(Annotations {
        names: chain.state_names().to_vec(),
        variables: variables
            .map(|(variable, column)| (variable.name.clone(), variable.boolean, Array::new(column, i64::to_ne_bytes)))
            .collect(),
        labels: chain.labels().map(label).collect::<Result<_, prism::Error>>()?,
    })
}
