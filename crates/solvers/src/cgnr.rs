//! Conjugate gradients on the normal equations A†A x = A†b.

use klover_fields::{Failure, Operator, Spinors, Term};

use crate::quotients;

/// The state of CGNR. It holds three fields, and a step applies A† and A once each.
pub struct Cgnr<'a> {
    a: &'a dyn Operator<f64>,
    adjoint: &'a dyn Operator<f64>,
    residual: Spinors<f64>,
    direction: Spinors<f64>,
    work: Spinors<f64>,
    norms: Vec<f64>,
    normal_norms: Vec<f64>,
}

impl<'a> Cgnr<'a> {
    /// Starts from the residual b − A x of a guess.
    pub fn new(
        a: &'a dyn Operator<f64>,
        adjoint: &'a dyn Operator<f64>,
        residual: Spinors<f64>,
    ) -> Result<Self, Failure> {
        let direction = adjoint.of(&residual)?;
        let (norms, normal_norms) = (residual.norms_squared(), direction.norms_squared());
        Ok(Self { a, adjoint, work: residual.like(), residual, direction, norms, normal_norms })
    }

    /// Improves `solution` by one iteration. It is a valid iterate after a failure too.
    pub fn step(&mut self, solution: &mut Spinors<f64>) -> Result<(), Failure> {
        self.a.apply(&mut self.work, &self.direction)?;
        let alpha = quotients(&self.normal_norms, &self.work.norms_squared());
        self.norms = self.residual.assign_with_norms(&[Term::old(1.0), self.work.times(&alpha).negated()]);
        if self.norms.iter().all(|norm| norm.is_finite()) {
            solution.assign(&[Term::old(1.0), self.direction.times(&alpha)]);
        }
        self.adjoint.apply(&mut self.work, &self.residual)?;
        let next = self.work.norms_squared();
        self.direction.assign(&[Term::old(&quotients(&next, &self.normal_norms)), self.work.times(1.0)]);
        self.normal_norms = next;
        Ok(())
    }

    /// ‖b − A x‖ for each source, by the recursion.
    pub fn residuals(&self) -> Vec<f64> {
        self.norms.iter().map(|norm| norm.sqrt()).collect()
    }

    /// ‖A†(b − A x)‖ for each source, by the recursion.
    pub fn normal_residuals(&self) -> Vec<f64> {
        self.normal_norms.iter().map(|norm| norm.sqrt()).collect()
    }
}
