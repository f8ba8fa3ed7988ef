//! A Chebyshev polynomial in A² that is small on [cutoff, top], and grows fast below.

use klover_fields::{Failure, Spinors, Term};

use super::{Eigenproblem, Recurrence};
use crate::quotients;

/// How much the polynomial may grow down to zero. With more, single precision would lose the higher modes
/// beside the lowest.
const GROWTH: f64 = 1e6;

/// A stop loses one block's polynomial, so that is kept short.
const HIGHEST_DEGREE: f64 = 4000.0;

/// T_degree((A² − centre) / radius).
pub(super) struct Filter {
    centre: f64,
    radius: f64,
    degree: usize,
    accuracy: f64,
}

impl Filter {
    /// The filter that shrinks what lies above `cutoff` by `gain`, against the eigenvalue `wanted`, or by as
    /// much as single precision allows.
    pub(super) fn new(wanted: f64, [cutoff, top]: [f64; 2], gain: f64) -> Self {
        let (centre, radius) = (0.5 * (top + cutoff), 0.5 * (top - cutoff));
        let steps = |gain: f64, at: f64| gain.acosh() / ((centre - at) / radius).acosh();
        let degree = steps(GROWTH, 0.0).min(steps(gain, wanted)).clamp(2.0, HIGHEST_DEGREE).ceil() as usize;
        // An error in A² moves a mode by about its ratio to the distance from the cutoff.
        Self { centre, radius, degree, accuracy: 1e-3 * (cutoff - wanted).abs() }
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
        (residuals, norms): (Spinors<f64>, &[f64]),
    ) -> Result<(), Failure> {
        let Self { centre, radius, degree, accuracy } = *self;
        let mut source = vectors.like::<f32>();
        source.convert(false, &quotients(&[radius.recip(); 4], norms), &residuals);
        drop(residuals);
        let points: Vec<_> = values.iter().map(|value| (value - centre) / radius).collect();
        let (mut z, mut z_before) = (source.to(), Spinors::zeros(vectors.space(), 4));
        let (mut t, mut t_before) = (points.clone(), vec![1.0; 4]);
        for _ in 1..degree {
            let twice: Vec<_> = t.iter().map(|t| 2.0 * t).collect();
            z_before.assign(&[Term::old(-1.0), source.times(&twice)]);
            problem.recur(&mut z_before, &z, Recurrence { scale: 2.0 / radius, centre, accuracy })?;
            (0..4).for_each(|s| t_before[s] = points[s] * twice[s] - t_before[s]);
            std::mem::swap(&mut z, &mut z_before);
            std::mem::swap(&mut t, &mut t_before);
        }
        // Below the cutoff v keeps its factor 1, and so its last bits.
        let sizes: Vec<_> = t.iter().map(|t| t.abs().max(1.0).copysign(*t)).collect();
        vectors.assign(&[Term::old(&Vec::from_iter((0..4).map(|s| t[s] / sizes[s])))]);
        vectors.convert(true, &quotients(norms, &sizes), &z);
        Ok(())
    }
}
