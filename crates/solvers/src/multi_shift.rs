//! Conjugate gradients for many shifts at once.
//!
//! Jegerlehner, hep-lat/9612014.

use klover_fields::{Failure, Operator, Real, Spinors, Term};

use crate::{quotients, worst};

/// Enough for a condition number of 1e8 at double precision.
const MOST_ITERATIONS: usize = 200_000;

/// One shifted system. Its residual is ζ times that of the least shifted one.
struct Shifted<T: Real> {
    weight: f64,
    /// Its shift, less the least one.
    excess: f64,
    direction: Spinors<T>,
    /// ζ, or 0 once a source has converged.
    zeta: Vec<f64>,
    /// ζ over its value one iteration before.
    ratio: Vec<f64>,
}

impl<T: Real> Shifted<T> {
    fn new(b: &Spinors<T>, weight: f64, excess: f64) -> Self {
        let ones = vec![1.0; b.width()];
        Self { weight, excess, direction: b.to(), zeta: ones.clone(), ratio: ones }
    }

    /// Ends the work on sources that have converged. `progress` is ‖r‖² / ‖b‖² of the least shifted system.
    fn retire_sources(&mut self, progress: &[f64], tolerance: f64) {
        for (zeta, progress) in self.zeta.iter_mut().zip(progress) {
            let is_open = zeta.abs() * progress.sqrt() > tolerance;
            if !is_open {
                *zeta = 0.0;
            }
        }
    }

    fn has_converged(&self) -> bool {
        self.zeta.iter().all(|&zeta| zeta == 0.0)
    }

    /// The recurrence for ζ, from the least shifted system's α, and its β / α of the iteration before.
    fn advance_zeta(&mut self, alpha: &[f64], beta_over_alpha: &[f64]) {
        for s in 0..alpha.len() {
            let memory = beta_over_alpha[s] * (1.0 - self.ratio[s]);
            self.ratio[s] = (1.0 + alpha[s] * (self.excess + memory)).recip();
            self.zeta[s] *= self.ratio[s];
        }
    }

    /// `value(source)`, or 0 where that has converged.
    fn where_open(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        (0..self.zeta.len()).map(|s| if self.zeta[s] == 0.0 { 0.0 } else { value(s) }).collect()
    }

    /// What this iteration adds to the sum.
    fn step(&self, alpha: &[f64]) -> Term<'_, T> {
        self.direction.times(&self.where_open(|s| self.weight * alpha[s] * self.ratio[s]))
    }

    fn next_direction(&mut self, beta: &[f64], residual: &Spinors<T>) {
        let own_beta = self.where_open(|s| beta[s] * self.ratio[s].powi(2));
        self.direction.assign(&[Term::old(&own_beta), residual.times(&self.zeta)]);
    }
}

/// Σ weight · (A + shift)⁻¹ b over the pairs (weight, shift), where each A + shift is positive definite.
///
/// Only the sum is kept, so a shift costs one field, and it drops out when its residual is below
/// `tolerance` · ‖b‖. With one pair this is plain CG.
pub fn multi_shift_cg<T: Real>(
    a: &dyn Operator<T>,
    b: &Spinors<T>,
    terms: &[(f64, f64)],
    tolerance: f64,
) -> Result<Spinors<T>, Failure> {
    let width = b.width();
    let least_shift = terms.iter().map(|&(_, shift)| shift).fold(f64::INFINITY, f64::min);
    let mut systems: Vec<_> =
        terms.iter().map(|&(weight, shift)| Shifted::new(b, weight, shift - least_shift)).collect();
    systems.sort_by(|a, b| a.excess.total_cmp(&b.excess));

    let mut sum = Spinors::zeros(b.space(), width);
    let mut residual = b.to::<T>();
    let mut image = b.like();
    let source_squares = b.norms_squared();
    let mut residual_squares = source_squares.clone();
    let mut beta_over_alpha = vec![0.0; width];
    for _ in 0..MOST_ITERATIONS {
        let progress = quotients(&residual_squares, &source_squares);
        if !worst(&progress).is_finite() {
            return Err(Failure::Operator("the inner CG met numbers that are not finite".into()));
        }
        systems.iter_mut().for_each(|system| system.retire_sources(&progress, tolerance));
        // Larger shifts converge sooner.
        while systems.pop_if(|system| system.has_converged()).is_some() {}
        let Some(base) = systems.first() else { return Ok(sum) };

        a.apply(&mut image, &base.direction)?;
        let products = base.direction.overlaps(&[&image, &base.direction]);
        let curvature = |s: usize| base.zeta[s] * (products[0][s].re + least_shift * products[1][s].re);
        let alpha = quotients(&residual_squares, &Vec::from_iter((0..width).map(curvature)));
        let shift_step: Vec<_> = alpha.iter().map(|alpha| -alpha * least_shift).collect();
        let update = [Term::old(1.0), image.times(&alpha).negated(), base.direction.times(&shift_step)];
        let next_squares = residual.assign_with_norms(&update);
        let beta = quotients(&next_squares, &residual_squares);

        systems.iter_mut().for_each(|system| system.advance_zeta(&alpha, &beta_over_alpha));
        let steps = systems.iter().map(|system| system.step(&alpha));
        sum.assign(&Vec::from_iter(steps.chain([Term::old(1.0)])));
        systems.iter_mut().for_each(|system| system.next_direction(&beta, &residual));
        residual_squares = next_squares;
        beta_over_alpha = quotients(&beta, &alpha);
    }
    Err(Failure::Operator(format!(
        "the inner CG did not reach {tolerance:.0e} in {MOST_ITERATIONS} iterations"
    )))
}
