//! The time slices on which the solver's own error is too large for a mass.

use crate::correlator::cosh_mass;

/// A slice with a larger relative error has no part in any mass.
pub(crate) const REQUIRED: f64 = 1e-3;

/// The largest relative error that any result has at t or at T − t, which folding adds up, for t = 0…T−1.
#[derive(Clone, Debug)]
pub(crate) struct Accuracy(Vec<f64>);

impl Accuracy {
    /// From each result's errors on `extent` slices. A result that states none counts as accurate.
    pub(crate) fn worst<'a>(extent: usize, results: impl Iterator<Item = &'a [f64]>) -> Self {
        let mut worst = vec![0.0; extent];
        for (t, &error) in results.flat_map(|errors| errors.iter().enumerate()) {
            let error = if error.is_nan() { f64::INFINITY } else { error };
            for image in [t, (extent - t) % extent] {
                worst[image] = error.max(worst[image]);
            }
        }
        Self(worst)
    }

    /// The slices up to T/2 that are not accurate enough.
    pub(crate) fn poor_slices(&self) -> Vec<usize> {
        (0..=self.0.len() / 2).filter(|&t| self.0[t] > REQUIRED).collect()
    }

    /// Whether some slice from t − `before` to t + `after` is poor.
    fn is_poor_near(&self, t: usize, before: usize, after: usize) -> bool {
        let extent = self.0.len();
        let first = t + before * (extent - 1);
        (first..=first + before + after).any(|slice| self.0[slice % extent] > REQUIRED)
    }

    /// The five-point derivative reaches two slices to each side.
    pub(crate) fn spoils_pcac_mass(&self, t: usize) -> bool {
        self.is_poor_near(t, 2, 2)
    }

    pub(crate) fn spoils_baryon_mass(&self, t: usize) -> bool {
        self.is_poor_near(t, 0, 1)
    }

    /// The effective mass of the folded correlator `c` takes the neighbours of t, and also C(T/2). That is
    /// the first slice to go wrong, but it matters only where C(t) is not far above it.
    pub(crate) fn spoils_meson_mass(&self, c: &[f64], t: usize) -> bool {
        let middle = c.len() / 2;
        if self.is_poor_near(t, 1, 1) {
            return true;
        } else if self.0[middle] <= REQUIRED || !(1..middle).contains(&t) {
            return false;
        }
        // The correlator falls towards the middle, so any good slice is a bound on it.
        let good = (0..middle).filter(|&slice| self.0[slice] <= REQUIRED);
        let bound = good.map(|slice| c[slice]).fold(f64::INFINITY, f64::min);
        let lowest = c[middle] * (1.0 - self.0[middle]).max(0.0);
        let highest = bound.min(c[middle] * (1.0 + self.0[middle]));
        let mut varied = c.to_vec();
        let mass = cosh_mass(c, t);
        ![lowest, highest].into_iter().all(|value| {
            varied[middle] = value;
            (cosh_mass(&varied, t) - mass).abs() <= REQUIRED
        })
    }
}
