//! A Chebyshev polynomial in A² that is small on [cutoff, top], and grows fast below.

use klover_fields::{Failure, Spinors, Term};

use super::problem::{EigenResiduals, Eigenproblem, Recurrence};
use crate::{quotients, worst};

/// How much the polynomial may grow down to zero. With more, single precision would lose the higher modes
/// beside the lowest.
const GROWTH: f64 = 1e6;

/// A stop loses one block's polynomial, so that is kept short.
const HIGHEST_DEGREE: f64 = 4000.0;

/// An error in A² moves a mode by about its ratio to the distance from the cutoff. This ratio does no harm.
const HARMLESS_ERROR: f64 = 1e-3;

/// T_degree((A² − centre) / radius).
pub(super) struct Filter {
    centre: f64,
    radius: f64,
    degree: usize,
    accuracy: f64,
}

impl Filter {
    /// The filter that shrinks what lies between `cutoff` and `top` by `gain`, against the eigenvalue `wanted`,
    /// or by as much as single precision allows.
    pub(super) fn new(wanted: f64, cutoff: f64, top: f64, gain: f64) -> Self {
        let centre = 0.5 * (top + cutoff);
        let radius = 0.5 * (top - cutoff);
        // Outside [−1, 1], |T_n(x)| = cosh(n acosh |x|).
        let degree_for = |gain: f64, at: f64| gain.acosh() / ((centre - at) / radius).acosh();
        let degree = degree_for(GROWTH, 0.0).min(degree_for(gain, wanted));
        Self {
            centre,
            radius,
            degree: degree.clamp(2.0, HIGHEST_DEGREE).ceil() as usize,
            accuracy: HARMLESS_ERROR * (cutoff - wanted).abs(),
        }
    }

    /// The filter raises a spare mode within the wanted vectors too, and the spare vector takes it out again, up to
    /// its own error. This is what that leaves, over what the filter leaves above the cutoff, for the worst of the
    /// vectors that have these Rayleigh quotients and residuals.
    pub(super) fn leak(&self, values: &[f64], residuals: &[f64]) -> f64 {
        let cutoff = self.centre - self.radius;
        let leak = |(&value, residual): (&f64, &f64)| {
            let error = (residual / (cutoff - value).abs()).min(1.0);
            error * (self.degree as f64 * ((self.centre - value) / self.radius).max(1.0).acosh()).cosh()
        };
        worst(&Vec::from_iter(values.iter().zip(residuals).map(leak)))
    }

    /// Filters a block of vectors v, which have the Rayleigh quotients θ and the residuals r = (A² − θ) v.
    ///
    /// T_k v = T_k(θ) v + z_k, where z_k obeys Chebyshev's recurrence with the added term 2 T_k(θ) r / radius.
    /// As z is of the size of r, a rough operator in single precision finds it well enough, and the vectors
    /// still converge to double precision. A failure leaves them as they were.
    pub(super) fn apply(
        &self,
        problem: &dyn Eigenproblem,
        vectors: &mut Spinors<f64>,
        values: &[f64],
        residuals: EigenResiduals,
    ) -> Result<(), Failure> {
        let Self { centre, radius, degree, accuracy } = *self;
        let mut source = vectors.like::<f32>();
        source.convert(false, &quotients(&[radius.recip(); 4], &residuals.norms), &residuals.field);
        drop(residuals.field);

        let points: Vec<_> = values.iter().map(|value| (value - centre) / radius).collect();
        let mut z = source.to();
        let mut z_before = Spinors::zeros(vectors.space(), 4);
        let mut t = points.clone();
        let mut t_before = vec![1.0; 4];
        for _ in 1..degree {
            let weights = std::array::from_fn(|s| 2.0 * t[s]);
            let step = Recurrence { scale: 2.0 / radius, centre, source: &source, weights, accuracy };
            problem.recur(&mut z_before, &z, step)?;
            for s in 0..4 {
                t_before[s] = points[s] * weights[s] - t_before[s];
            }
            std::mem::swap(&mut z, &mut z_before);
            std::mem::swap(&mut t, &mut t_before);
        }
        // Below the cutoff v keeps its factor 1, and so its last bits.
        let sizes: Vec<_> = t.iter().map(|t| t.abs().max(1.0).copysign(*t)).collect();
        vectors.assign(&[Term::old(&Vec::from_iter((0..4).map(|s| t[s] / sizes[s])))]);
        vectors.convert(true, &quotients(&residuals.norms, &sizes), &z);
        Ok(())
    }
}
