//! The outer GCR of a cycle, and how far rounding may have taken it from the true residual.

use klover_fields::{Failure, Spinors};
use klover_solvers::{Gcr, quotients, reciprocals, worst};

use super::system::{Route, System};
use super::weight::UNWEIGHTED;
use crate::inverter::equation::{Correction, Equation};

/// What single precision adds to the image of a unit vector, for an operator of norm about 2.
const ROUNDING: f64 = 2.0 * f32::EPSILON as f64;

/// At this singular value, that rounding leaves a correction only two digits.
const SINGLE_PRECISION_LIMIT: f64 = 3e-5;

/// What a cycle starts from.
pub(super) struct Start {
    pub(super) correction: Correction,
    /// Whether the residual has the system's weight already.
    pub(super) is_weighted: bool,
}

impl From<Correction> for Start {
    fn from(correction: Correction) -> Self {
        Self { correction, is_weighted: false }
    }
}

/// The outer GCR, on a residual whose sources are scaled to the norm 1.
pub(super) struct Outer {
    pub(super) gcr: Gcr<f32>,
    /// The norms by which the sources were divided, and the same over those of b.
    scales: Vec<f64>,
    relative_scales: Vec<f64>,
    directions: Vec<Direction>,
    /// The drift up to the last restart.
    earlier_drift: f64,
    /// The steps that the solution has already.
    added: usize,
}

/// What is known of one direction of the outer GCR.
pub(super) struct Direction {
    pub(super) norms: Vec<f64>,
    /// Of the operator that made its image.
    pub(super) operator_error: f64,
}

impl Outer {
    pub(super) fn new(system: &System, equation: &Equation, start: Start) -> Result<Self, Failure> {
        let Correction { residual, norms: mut relative_scales, .. } = start.correction;
        let scales = residual.norms();
        let mut unit = residual.like();
        unit.convert(false, &reciprocals(&scales), &residual);
        drop(residual);
        if let Route::Weighted(weight) = system.route {
            if !start.is_weighted {
                unit = weight.apply(&system.x, &unit)?;
            }
            // The plain residual is taken to fall as the weighted one does.
            let weighted = equation.relative(&scales).into_iter().map(|norm| UNWEIGHTED * norm);
            let plain = quotients(&relative_scales, &unit.norms());
            relative_scales = weighted.zip(plain).map(|(weighted, plain)| weighted.max(plain)).collect();
        }
        let gcr = Gcr::new(unit);
        Ok(Self { gcr, scales, relative_scales, directions: Vec::new(), earlier_drift: 0.0, added: 0 })
    }

    fn worst_relative(&self, norms: &[f64]) -> f64 {
        worst(&Vec::from_iter(norms.iter().zip(&self.relative_scales).map(|(norm, scale)| norm * scale)))
    }

    /// The relative residual of the worst source, by the recursion.
    pub(super) fn residual(&self) -> f64 {
        self.worst_relative(&self.gcr.residuals())
    }

    /// The relative norms of the solution's terms, each times `factor`, added in quadrature.
    fn terms(&self, factor: impl Fn(&Direction) -> f64) -> f64 {
        let mut sums = vec![0.0_f64; self.scales.len()];
        for (weights, direction) in self.gcr.weights(0).iter().zip(&self.directions) {
            for s in 0..sums.len() {
                sums[s] = sums[s].hypot(weights[s].norm() * direction.norms[s] * factor(direction));
            }
        }
        self.worst_relative(&sums)
    }

    /// How far the errors of the images may have taken the true residual from the recursion's.
    pub(super) fn drift(&self) -> f64 {
        self.terms(|direction| direction.operator_error.hypot(ROUNDING)).hypot(self.earlier_drift)
    }

    /// Whether the correction is so much longer than its residual that single precision spoils it.
    pub(super) fn is_too_long(&self) -> bool {
        SINGLE_PRECISION_LIMIT * self.terms(|_| 1.0) > worst(&self.relative_scales)
    }

    pub(super) fn step(&mut self, direction: Spinors<f32>, image: Spinors<f32>, known: Direction) {
        self.directions.push(known);
        self.gcr.step(direction, image);
    }

    /// Adds to the `solution` what it does not have yet.
    pub(super) fn update(&mut self, solution: &mut Spinors<f64>) {
        if self.added < self.gcr.steps() {
            solution.convert(true, &self.scales, &self.gcr.solution(self.added));
            self.added = self.gcr.steps();
        }
    }

    pub(super) fn restart(&mut self, solution: &mut Spinors<f64>) {
        self.update(solution);
        self.earlier_drift = self.drift();
        self.directions.clear();
        self.added = 0;
        self.gcr.restart();
    }
}
