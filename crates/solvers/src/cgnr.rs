//! Conjugate gradients on the normal equations A†A x = A†b.
//!
//! Hestenes and Stiefel, J. Res. Natl. Bur. Stand. 49 (1952) 409.

use klover_fields::{Failure, Operator, Spinors, Term};

use crate::{quotients, roots};

/// The state of CGNR. It holds three fields, and a step applies A† and A once each.
pub struct Cgnr<'a> {
    a: &'a dyn Operator<f64>,
    adjoint: &'a dyn Operator<f64>,
    residual: Spinors<f64>,
    direction: Spinors<f64>,
    work: Spinors<f64>,
    /// ‖r‖², ‖A†r‖² and ‖direction‖² for each source.
    residual_squares: Vec<f64>,
    normal_squares: Vec<f64>,
    direction_squares: Vec<f64>,
}

/// A step that the residual has taken, and the solution has not. If it is dropped, CGNR must start anew.
#[must_use]
pub struct ProposedStep {
    alpha: Vec<f64>,
    /// How far it would move the solution, for each source.
    pub lengths: Vec<f64>,
}

impl<'a> Cgnr<'a> {
    /// Starts from the residual b − A x of a guess.
    pub fn new(
        a: &'a dyn Operator<f64>,
        adjoint: &'a dyn Operator<f64>,
        residual: Spinors<f64>,
    ) -> Result<Self, Failure> {
        let direction = adjoint.of(&residual)?;
        let normal_squares = direction.norms_squared();
        Ok(Self {
            a,
            adjoint,
            work: residual.like(),
            residual_squares: residual.norms_squared(),
            direction_squares: normal_squares.clone(),
            normal_squares,
            residual,
            direction,
        })
    }

    /// Improves `solution` by one iteration. It is a valid iterate after a failure too.
    pub fn step(&mut self, solution: &mut Spinors<f64>) -> Result<(), Failure> {
        let step = self.propose()?;
        self.accept(step, solution)
    }

    /// The first half of an iteration, after which [`Self::residuals`] tells where it would lead.
    pub fn propose(&mut self) -> Result<ProposedStep, Failure> {
        self.a.apply(&mut self.work, &self.direction)?;
        let alpha = quotients(&self.normal_squares, &self.work.norms_squared());
        let update = [Term::old(1.0), self.work.times(&alpha).negated()];
        self.residual_squares = self.residual.assign_with_norms(&update);
        let lengths = alpha.iter().zip(&self.direction_squares).map(|(alpha, square)| alpha * square.sqrt());
        Ok(ProposedStep { lengths: lengths.collect(), alpha })
    }

    /// The second half, which moves the solution.
    pub fn accept(&mut self, step: ProposedStep, solution: &mut Spinors<f64>) -> Result<(), Failure> {
        if self.residual_squares.iter().all(|square| square.is_finite()) {
            solution.assign(&[Term::old(1.0), self.direction.times(&step.alpha)]);
        }
        self.adjoint.apply(&mut self.work, &self.residual)?;
        let normal_squares = self.work.norms_squared();
        let beta = quotients(&normal_squares, &self.normal_squares);
        self.direction.assign(&[Term::old(&beta), self.work.times(1.0)]);
        // A†r is orthogonal to the old direction.
        for s in 0..beta.len() {
            self.direction_squares[s] = normal_squares[s] + beta[s].powi(2) * self.direction_squares[s];
        }
        self.normal_squares = normal_squares;
        Ok(())
    }

    /// ‖b − A x‖ for each source, by the recursion.
    pub fn residuals(&self) -> Vec<f64> {
        roots(&self.residual_squares)
    }

    /// ‖A†(b − A x)‖ for each source, by the recursion.
    pub fn normal_residuals(&self) -> Vec<f64> {
        roots(&self.normal_squares)
    }
}
