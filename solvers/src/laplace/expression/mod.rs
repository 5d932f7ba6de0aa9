//! Functions of one complex variable, given as text.

mod functions;
mod parser;

use super::Complex64;
use functions::{Function, divide, power, whole_power};

/// The values that a short expression keeps aside at once. It is cleared for each evaluation.
const SMALL_STACK: usize = 6;

/// A formula in one complex variable, compiled for quick evaluation.
///
/// It may use numbers, `+ - * / ^`, parentheses, the constants `i`, `pi`, `e` and `euler`, and `exp`,
/// `ln` (or `log`), `sqrt`, `sin`, `cos`, `tan`, `cot`, `sec` and `csc`, their hyperbolic forms, and
/// `asin`, `acos`, `atan`, `asinh`, `acosh` and `atanh`. Branches are principal.
///
/// ```
/// use erlangen_solvers::laplace::Expression;
///
/// let erlang = Expression::parse("(rate / (s + rate))^3", "s", &[("rate", 2.0)])?;
/// assert_eq!(erlang.evaluate(2.0.into()), 0.125.into());
/// assert_eq!(Expression::parse("1 / (s + )", "s", &[]).unwrap_err().column, 10);
/// # Ok::<(), erlangen_solvers::laplace::SyntaxError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Expression {
    steps: Vec<Step>,
    depth: usize,
}

/// Text that is no expression.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("column {column}: {message}")]
#[non_exhaustive]
pub struct SyntaxError {
    /// Where the fault is, in characters counted from 1.
    pub column: usize,
    /// What is wrong.
    pub message: String,
}

/// A step of a machine with one current value and a stack of earlier ones.
#[derive(Clone, Copy, Debug)]
enum Step {
    /// Both put the current value on the stack first.
    Number(Complex64),
    Variable,
    Apply(Function),
    WholePower(i32),
    /// The top of the stack on the left, and the current value on the right.
    Combine(Operator),
    NumberOnRight(Operator, Complex64),
    NumberOnLeft(Complex64, Operator),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

impl Operator {
    #[inline(always)]
    fn apply(self, left: Complex64, right: Complex64) -> Complex64 {
        match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => divide(left, right),
            Self::Power => power(left, right),
        }
    }
}

impl Expression {
    /// Compiles `text`, in which `variable` is the argument. The `constants` hide built-in names.
    ///
    /// # Errors
    /// At a fault of syntax or an unknown name, and beyond 100,000 characters or 100 levels of nesting.
    pub fn parse(text: &str, variable: &str, constants: &[(&str, f64)]) -> Result<Self, SyntaxError> {
        let steps = parser::parse(text, variable, constants)?;
        let (mut held, mut depth) = (0, 0);
        for step in &steps {
            match step {
                Step::Number(_) | Step::Variable => held += 1,
                Step::Combine(_) => held -= 1,
                _ => {}
            }
            depth = held.max(depth);
        }
        Ok(Self { steps, depth })
    }

    /// The value at `argument`.
    pub fn evaluate(&self, argument: Complex64) -> Complex64 {
        if self.depth <= SMALL_STACK {
            self.run(argument, &mut [Complex64::ZERO; SMALL_STACK])
        } else {
            self.run(argument, &mut vec![Complex64::ZERO; self.depth])
        }
    }

    #[inline(always)]
    fn run(&self, argument: Complex64, stack: &mut [Complex64]) -> Complex64 {
        let (mut current, mut held) = (Complex64::ZERO, 0);
        for step in &self.steps {
            current = match *step {
                Step::Number(_) | Step::Variable => {
                    stack[held] = current;
                    held += 1;
                    if let Step::Number(number) = *step { number } else { argument }
                }
                Step::Apply(function) => function(current),
                Step::WholePower(exponent) => whole_power(current, exponent),
                Step::Combine(operator) => {
                    held -= 1;
                    operator.apply(stack[held], current)
                }
                Step::NumberOnRight(operator, number) => operator.apply(current, number),
                Step::NumberOnLeft(number, operator) => operator.apply(number, current),
            };
        }
        current
    }
}
