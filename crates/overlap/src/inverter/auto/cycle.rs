//! One cycle: as much of a correction as single precision can give.

use klover_fields::{Failure, Spinors};
use klover_solvers::{BlockGcr, Gcr, SearchSpace, quotients, worst};

use super::STALL;
use super::polynomial_sign::PolynomialSign;
use super::preconditioner::Preconditioner;
use crate::hermitian::Hermitian;
use crate::inverter::equation::Equation;

/// The most directions of the outer GCR, of the inner one, and of those that are recycled. The bare kernel's one
/// level has all three shares.
const OUTER: usize = 4;
const INNER: usize = 6;
const RECYCLED: usize = 6;
const DIRECTIONS: usize = OUTER + INNER + RECYCLED;

/// The most fields at one time: two per direction, two residuals, and the work of a sign function.
pub(super) const FIELDS: usize = 2 * DIRECTIONS + 2;

/// The smallest reduction that a cycle aims for, well above the rounding of a long polynomial.
const DEEPEST: f64 = 1e-5;

/// The error of the inner level's sign function at the start of a solve. The cost changes little between 0.1
/// and 0.35.
pub(super) const ROUGHNESS: f64 = 0.2;

pub(super) struct Cycle<'a> {
    pub(super) sign: Option<&'a PolynomialSign>,
    pub(super) preconditioner: &'a Preconditioner,
    /// Lowered whenever the inner level promises much more than the outer one finds.
    pub(super) roughness: &'a mut f64,
    /// The latest outer directions, of any cycle or solve, from which the inner level starts.
    pub(super) recycled: &'a mut SearchSpace,
}

impl Cycle<'_> {
    /// Corrects the solution, whose true residual and its relative norms are given. What was gained is kept
    /// on a stop too. Returns the residual that it expects to have left.
    pub(super) fn run(
        mut self,
        equation: &mut Equation,
        residual: Spinors<f64>,
        residuals: &[f64],
    ) -> Result<f64, Failure> {
        let norms = residual.norms();
        let mut unit = residual.like();
        unit.convert(false, &quotients(&vec![1.0; norms.len()], &norms), &residual);
        drop(residual);

        // Equal cycles cost least, because the accuracy of the sign function follows the depth of its cycle.
        let (mut now, needed) = (worst(residuals), 0.9 * equation.goal() / worst(residuals));
        let aim = now * needed.powf((needed.ln() / DEEPEST.ln()).ceil().recip());
        let length = if self.sign.is_some() { OUTER } else { DIRECTIONS };
        let mut gcr = Gcr::new(unit);
        loop {
            let (before, mut added) = (now, 0);
            let mut outcome = Ok(());
            while gcr.steps() < length && now > aim && !equation.is_out_of_iterations() {
                outcome = self.step(&equation.x, equation.mass, &mut gcr, aim / now);
                if outcome.is_err() {
                    break;
                }
                now = worst(
                    &gcr.residuals()
                        .iter()
                        .zip(residuals)
                        .map(|(unit, true_one)| unit * true_one)
                        .collect::<Vec<_>>(),
                );
                if !now.is_finite() {
                    return Ok(now);
                }
                if equation.count(now) {
                    equation.solution.convert(true, &norms, &gcr.solution(added));
                    added = gcr.steps();
                    equation.monitor.checkpoint(equation.solution);
                }
            }
            equation.solution.convert(true, &norms, &gcr.solution(added));
            if outcome.is_err() || now <= aim || now > STALL * before || equation.is_out_of_iterations() {
                return outcome.map(|()| now);
            }
            gcr.restart();
        }
    }

    /// One outer iteration, when the residual has to fall by the factor `left` yet.
    fn step(&mut self, x: &Hermitian, mass: f64, outer: &mut Gcr<f32>, left: f64) -> Result<(), Failure> {
        let Some(sign) = self.sign else {
            let direction = self.preconditioner.apply(x, outer.residual())?;
            let image = x.bare(mass, &direction, false)?;
            outer.step(direction, image);
            return Ok(());
        };
        let (mut inner, start) = (BlockGcr::new(self.recycled, outer.residual()), outer.residuals());
        // Of the source whose residual fell least.
        let reduction = |norms: Vec<f64>| worst(&quotients(&norms, &start));
        // To go much below the roughness would solve the wrong equation well.
        let enough = (0.45 * *self.roughness).max(0.7 * left);
        let promised = loop {
            let direction = self.preconditioner.apply(x, inner.residual())?;
            let image = sign.rough(x, mass, *self.roughness, &direction)?;
            inner.step(direction, image);
            let promised = reduction(inner.residual().norms());
            if promised <= enough || inner.steps() == INNER {
                break promised;
            }
        };
        let (direction, steps) = (inner.solution(), inner.steps());
        drop(inner);

        // An error ε in the sign function moves the residual by up to ε ρ ‖direction‖.
        let accuracy = 0.7 * left / (x.rho * reduction(direction.norms()));
        let image = sign.accurate(x, mass, accuracy.min(*self.roughness / 2.0), &direction)?;
        self.recycled.keep_latest(RECYCLED - 1);
        self.recycled.push(direction.to(), image.to());
        outer.step(direction, image);
        let found = reduction(outer.residuals());
        if found > 0.25 && found.ln() > 0.6 * promised.ln() {
            *self.roughness = (*self.roughness / 2.0).max(1e-3);
        }
        tracing::debug!(
            "{steps} inner steps promise {promised:.3} and give {found:.3}; roughness {}",
            self.roughness
        );
        Ok(())
    }
}
