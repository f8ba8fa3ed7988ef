//! Conjugate gradients for many shifts at once.

use klover_fields::{Failure, Operator, Real, Spinors, Term};

use crate::{quotients, worst};

const MOST_ITERATIONS: usize = 200_000;

/// One shifted system. Its residual is ζ times that of the least shifted one.
struct Shifted<T: Real> {
    weight: f64,
    /// Above the least shift.
    excess: f64,
    direction: Spinors<T>,
    /// ζ, or 0 once a source has converged.
    zeta: Vec<f64>,
    /// ζ over its value one iteration before.
    ratio: Vec<f64>,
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
    let (width, least) = (b.width(), terms.iter().map(|term| term.1).fold(f64::INFINITY, f64::min));
    let shifted = |&(weight, shift): &(f64, f64)| {
        let (zeta, ratio) = (vec![1.0; width], vec![1.0; width]);
        Shifted { weight, excess: shift - least, direction: b.to(), zeta, ratio }
    };
    let mut systems: Vec<_> = terms.iter().map(shifted).collect();
    systems.sort_by(|a, b| a.excess.total_cmp(&b.excess));
    let (mut sum, mut residual, mut image) = (Spinors::zeros(b.space(), width), b.to::<T>(), b.like());
    let start = b.norms_squared();
    let (mut norms, mut beta_over_alpha) = (start.clone(), vec![0.0; width]);
    for _ in 0..MOST_ITERATIONS {
        let progress = quotients(&norms, &start);
        if !worst(&progress).is_finite() {
            return Err(Failure::Operator("the inner CG met numbers that are not finite".into()));
        }
        for system in &mut systems {
            let is_open = |(zeta, progress): &(&mut f64, &f64)| zeta.abs() * progress.sqrt() > tolerance;
            system
                .zeta
                .iter_mut()
                .zip(&progress)
                .filter(|pair| !is_open(pair))
                .for_each(|(zeta, _)| *zeta = 0.0);
        }
        // Larger shifts converge sooner.
        while systems.pop_if(|system| system.zeta.iter().all(|&zeta| zeta == 0.0)).is_some() {}
        let Some(base) = systems.first() else { return Ok(sum) };

        a.apply(&mut image, &base.direction)?;
        let products = base.direction.overlaps(&[&image, &base.direction]);
        let curvature: Vec<_> =
            (0..width).map(|s| base.zeta[s] * (products[0][s].re + least * products[1][s].re)).collect();
        let alpha = quotients(&norms, &curvature);
        let shift_step: Vec<_> = alpha.iter().map(|alpha| -alpha * least).collect();
        let step = [Term::old(1.0), image.times(&alpha).negated(), base.direction.times(&shift_step)];
        let next = residual.assign_with_norms(&step);
        let beta = quotients(&next, &norms);

        for system in &mut systems {
            for s in 0..width {
                let memory = beta_over_alpha[s] * (1.0 - system.ratio[s]);
                system.ratio[s] = (1.0 + alpha[s] * (system.excess + memory)).recip();
                system.zeta[s] *= system.ratio[s];
            }
        }
        let where_open = |system: &Shifted<T>, value: &dyn Fn(usize) -> f64| -> Vec<f64> {
            (0..width).map(|s| if system.zeta[s] == 0.0 { 0.0 } else { value(s) }).collect()
        };
        let steps = systems.iter().map(|system| {
            system.direction.times(&where_open(system, &|s| system.weight * alpha[s] * system.ratio[s]))
        });
        sum.assign(&steps.chain([Term::old(1.0)]).collect::<Vec<_>>());
        for system in &mut systems {
            let keep = where_open(system, &|s| beta[s] * system.ratio[s].powi(2));
            system.direction.assign(&[Term::old(&keep), residual.times(&system.zeta)]);
        }
        (norms, beta_over_alpha) = (next, quotients(&beta, &alpha));
    }
    Err(Failure::Operator(format!(
        "the inner CG did not reach {tolerance:.0e} in {MOST_ITERATIONS} iterations"
    )))
}
