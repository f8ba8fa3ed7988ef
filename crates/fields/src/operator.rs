//! What solvers know of an operator, and how any long computation ends early.

use crate::{Real, Spinors};

/// A stop was asked for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Halt;

/// Asked before every kernel application, so that a run can stop within seconds wherever it is. `&()` never
/// stops.
pub trait Pulse {
    /// Whether to go on. Collective: all ranks must get the same answer.
    fn check(&self) -> Result<(), Halt>;
}

/// Never stops.
impl Pulse for () {
    fn check(&self) -> Result<(), Halt> {
        Ok(())
    }
}

/// Why a computation gave no result. All ranks get the same.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// The [`Pulse`] said so.
    #[error("stopped on request")]
    Stopped,
    /// A solve missed its criterion.
    #[error("not converged after {iterations} iterations, at residual {residual:.2e}: {cause}")]
    NotConverged {
        /// The outer iterations spent.
        iterations: usize,
        /// The last relative residual, of the worst source.
        residual: f64,
        /// Why it ended, and what may help.
        cause: String,
    },
    /// The operator cannot be applied as it was defined.
    #[error("{0}")]
    Operator(String),
    /// An argument is out of its range, or does not fit another.
    #[error("{0}")]
    Invalid(String),
}

impl From<Halt> for Failure {
    fn from(_: Halt) -> Self {
        Self::Stopped
    }
}

/// A linear map on spinor blocks. A closure `|out, input|` is one.
pub trait Operator<T: Real> {
    /// out = A · input. Collective.
    fn apply(&self, out: &mut Spinors<T>, input: &Spinors<T>) -> Result<(), Failure>;

    /// A · input, in a new field.
    fn of(&self, input: &Spinors<T>) -> Result<Spinors<T>, Failure> {
        let mut out = input.like();
        self.apply(&mut out, input)?;
        Ok(out)
    }
}

impl<T: Real, F: Fn(&mut Spinors<T>, &Spinors<T>) -> Result<(), Failure>> Operator<T> for F {
    fn apply(&self, out: &mut Spinors<T>, input: &Spinors<T>) -> Result<(), Failure> {
        self(out, input)
    }
}
