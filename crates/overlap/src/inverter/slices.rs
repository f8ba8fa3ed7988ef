//! How accurate each time slice of a solution is, against its own size.
//!
//! A propagator falls exponentially in time, so a residual that is small against the source can still exceed the
//! far slices. The error is δx = D⁻¹ r, and the solution itself shows how D⁻¹ falls: with x(t) and r(t) the norms
//! on a slice, r(t') reaches a smaller slice t with the factor Z x(t) / x(t'), and a larger one with the inverse
//! ratio. Adding all slices in phase gives, for the pion C(t) = x(t)²,
//!
//! ```text
//! δC(t) / C(t) ≈ 2 Z Σ_t' [r(t') / x(t')] · min(1, x(t')² / x(t)²),      Z = 2 ‖x‖ / ‖b‖.
//! ```
//!
//! Where the two ways round the lattice cancel, x(t) has a dip that D⁻¹ r does not share. So the sum is taken with
//! the dips filled in, and its absolute error is then held against the slice itself.
//!
//! This is an estimate and no bound. It takes the source to excite the slowest state, as points and noise do.

use klover_solvers::roots;

/// The relative error up to which a time slice of the pion counts as right.
pub const SLICE_TOLERANCE: f64 = 1e-3;

/// The loosest tolerance at which `Method::Auto` solves for each slice. A looser one asks for a rough solve.
pub const LOOSEST_SLICE_SOLVE: f64 = 1e-6;

/// Z over ‖x‖ / ‖b‖. Z is the size of the slowest state's propagator at short distance, which is about 1 for a light
/// quark, whose point source gives ‖x‖ / ‖b‖ ≈ 1/2.
const SLOWEST_STATE: f64 = 2.0;

/// Below this norm, squares come near the end of double precision's range.
pub(super) const SMALLEST_NORM: f64 = 1e-150;

/// The norm of a solution on each time slice, over that of its whole source.
pub(super) struct Profile {
    norms: Vec<f64>,
    /// The norms, raised where they lie below the fall from both sides.
    pub(super) envelope: Vec<f64>,
}

impl Profile {
    pub(super) fn new(norms: Vec<f64>) -> Self {
        let extent = norms.len();
        let continued = |near: usize, far: usize| {
            let near = norms[near % extent];
            near * (near / norms[far % extent]).min(1.0)
        };
        let filled = |t: usize| {
            let from_below = continued(t + 2 * extent - 1, t + 2 * extent - 2);
            norms[t].max(from_below.min(continued(t + 1, t + 2)))
        };
        Self { envelope: (0..extent).map(filled).collect(), norms }
    }

    /// The largest factor by which a slice lies below the envelope.
    pub(super) fn deepest_dip(&self) -> f64 {
        self.envelope.iter().zip(&self.norms).map(|(envelope, norm)| envelope / norm).fold(1.0, f64::max)
    }

    /// 2 Z, by which a slice's relative residual enters the pion's relative error.
    pub(super) fn sensitivity(&self) -> f64 {
        2.0 * SLOWEST_STATE * self.norms.iter().map(|norm| norm * norm).sum::<f64>().sqrt()
    }

    /// The pion's relative error on each slice, from the slices' relative `residuals`. It is 1 where no digit is
    /// known.
    pub(super) fn accuracy(&self, residuals: &[f64]) -> Vec<f64> {
        let sensitivity = self.sensitivity();
        let error = |t: usize| {
            let here = self.envelope[t];
            let reach = |there: f64| if there > here { here / there } else { there / here };
            let arriving =
                self.envelope.iter().zip(residuals).map(|(&there, residual)| residual * reach(there));
            let error = sensitivity * arriving.sum::<f64>() / self.norms[t];
            if self.norms[t] > SMALLEST_NORM && error < 1.0 { error } else { 1.0 }
        };
        (0..self.norms.len()).map(error).collect()
    }
}

/// The pion's relative error on each time slice, where only the relative `residuals` of its sources are known.
///
/// `pion` is the g5-g5 correlator at rest, with a point sink. The residual is taken to be spread evenly in time.
/// The source's norm cancels, so smeared sources need no other treatment.
pub fn slice_accuracy_from_residuals(residuals: &[f64], pion: &[f64]) -> Vec<f64> {
    let mean_square =
        residuals.iter().map(|residual| residual * residual).sum::<f64>() / residuals.len() as f64;
    let on_each_slice = (mean_square / pion.len() as f64).sqrt();
    Profile::new(roots(pion)).accuracy(&vec![on_each_slice; pion.len()])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pion(mass: f64, extent: usize) -> Vec<f64> {
        let tail = |t: usize| 0.01 * ((-mass * t as f64).exp() + (-mass * (extent - t) as f64).exp());
        (0..extent).map(|t| if t == 0 { 3.2 } else { tail(t) }).collect()
    }

    #[test]
    fn a_light_pion_keeps_all_slices_and_a_heavy_one_those_near_the_source() {
        let right = |residual: f64, pion: &[f64]| {
            let accuracy = slice_accuracy_from_residuals(&[residual; 12], pion);
            accuracy.iter().filter(|&&error| error <= SLICE_TOLERANCE).count()
        };
        assert_eq!(right(9e-7, &pion(0.3, 16)), 16);
        assert_eq!(right(9e-9, &pion(0.3, 48)), 48);
        assert!((15..35).contains(&right(9e-9, &pion(1.7, 64))));
    }

    #[test]
    fn the_estimate_does_not_depend_on_the_norm_of_the_source() {
        let scaled: Vec<_> = pion(0.5, 32).iter().map(|value| 1e-9 * value).collect();
        let [plain, scaled] =
            [pion(0.5, 32), scaled].map(|pion| slice_accuracy_from_residuals(&[1e-8], &pion));
        assert!(plain.iter().zip(scaled).all(|(plain, scaled)| (plain / scaled - 1.0).abs() < 1e-12));
    }

    #[test]
    fn a_slice_that_cancels_keeps_the_absolute_error_of_its_neighbours() {
        let smooth = pion(1.0, 16);
        let mut dipped = smooth.clone();
        dipped[8] *= 1e-8;
        let [smooth, dipped] = [smooth, dipped].map(|pion| Profile::new(roots(&pion)));
        let residuals: Vec<_> = dipped.norms.iter().map(|norm| 1e-9 * norm).collect();
        let loss = dipped.accuracy(&residuals)[8] / smooth.accuracy(&residuals)[8];
        assert!((5e3..2e4).contains(&loss), "{loss}");
    }

    #[test]
    fn what_is_zero_or_not_a_number_has_no_digits() {
        let accuracy = slice_accuracy_from_residuals(&[1e-12], &[1.0, 0.0, 1e-320, 0.5]);
        assert!(accuracy[0] < 1e-10 && accuracy[1] == 1.0 && accuracy[2] == 1.0 && accuracy[3] < 1e-10);
        assert_eq!(slice_accuracy_from_residuals(&[f64::NAN], &[1.0, 0.5]), [1.0; 2]);
        assert_eq!(slice_accuracy_from_residuals(&[1e-12], &[1.0, f64::NAN]), [1.0; 2]);
    }
}
