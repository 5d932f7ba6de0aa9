//! Errors as the command line words them, with their exit status.

use std::io::{self, Write};
use std::process::ExitCode;

use erlangen::{ModelError, ctmc, formats, simulation};

const BAD_INPUT: u8 = 2;
const NO_ANSWER: u8 = 3;

#[derive(Debug)]
pub struct Failure {
    status: u8,
    message: String,
    /// What to try next.
    hints: Vec<String>,
}

impl Failure {
    pub fn bad_input(message: impl ToString) -> Self {
        Self::new(true, message)
    }

    pub fn no_answer(message: impl ToString) -> Self {
        Self::new(false, message)
    }

    pub fn new(is_bad_input: bool, message: impl ToString) -> Self {
        Self {
            status: if is_bad_input { BAD_INPUT } else { NO_ANSWER },
            message: message.to_string(),
            hints: Vec::new(),
        }
    }

    #[must_use]
    pub fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.hints.push(hint.into());
        self
    }

    pub fn announce(&self) -> ExitCode {
        let hints: String = self.hints.iter().map(|hint| format!("\n  try: {hint}")).collect();
        let _ = writeln!(io::stderr(), "error: {}{hints}", self.message);
        ExitCode::from(self.status)
    }
}

impl From<ctmc::Error> for Failure {
    fn from(error: ctmc::Error) -> Self {
        let failure = Self::new(error.is_bad_input(), &error);
        match error {
            ctmc::Error::TooLarge { .. } => failure.with_hint("a higher --max-memory, if the machine has it"),
            ctmc::Error::NotConverged { failure: ctmc::Failure::IterationLimit, .. } => {
                failure.with_hint("a higher --max-iterations, or another --solver")
            }
            ctmc::Error::NotConverged { .. } => failure.with_hint("a looser --tolerance, or another --solver"),
            _ => failure,
        }
    }
}

impl From<formats::Error> for Failure {
    fn from(error: formats::Error) -> Self {
        Self::bad_input(error)
    }
}

impl From<simulation::Error> for Failure {
    fn from(error: simulation::Error) -> Self {
        if error.is_bad_input() { Self::bad_input(format!("--{error}")) } else { Self::no_answer(error) }
    }
}

impl From<ModelError> for Failure {
    fn from(error: ModelError) -> Self {
        match error {
            ModelError::InvalidParameter { name, value, expected, .. } => {
                Self::bad_input(format!("--{} is {value}; it must be {expected}", name.replace('_', "-")))
            }
            ModelError::Ctmc(error) => error.into(),
            ModelError::Simulation(error) => error.into(),
            _ => Self::new(error.is_bad_input(), error),
        }
    }
}

#[cfg(feature = "embedded")]
impl Failure {
    /// Whether the input is at fault, the message and the hints.
    pub fn into_parts(self) -> (bool, String, Vec<String>) {
        (self.status == BAD_INPUT, self.message, self.hints)
    }
}
