//! The formulas that turn pion correlators into masses and the decay constant.

/// ½ [forward(t) + sign · backward(T − t)], for t = 0…T−1.
pub(crate) fn fold(forward: &[f64], backward: &[f64], sign: f64) -> Vec<f64> {
    let extent = forward.len();
    (0..extent).map(|t| 0.5 * (forward[t] + sign * backward[(extent - t) % extent])).collect()
}

/// ½ log[e(t−1)/e(t+1)] with e = C + √(C² − C(T/2)²), which is the decaying exponential alone if C is one cosh.
/// NaN outside 1 ≤ t < T/2, and where a root is imaginary.
pub(crate) fn cosh_mass(c: &[f64], t: usize) -> f64 {
    let middle = c.len() / 2;
    if !(1..middle).contains(&t) {
        return f64::NAN;
    }
    let decaying = |t: usize| c[t] + (c[t].powi(2) - c[middle].powi(2)).sqrt();
    0.5 * (decaying(t - 1) / decaying(t + 1)).ln()
}

/// The two correlators at rest, folded about T/2 and kept for all t = 0…T−1.
#[derive(Clone, Debug)]
pub(crate) struct Folded {
    /// g5-g5, even under t → T − t.
    pub pseudoscalar: Vec<f64>,
    /// g4g5-g5, odd.
    pub axial: Vec<f64>,
}

impl Folded {
    pub(crate) fn new(pseudoscalar: &[f64], axial: &[f64]) -> Self {
        Self { pseudoscalar: fold(pseudoscalar, pseudoscalar, 1.0), axial: fold(axial, axial, -1.0) }
    }

    /// Σ_i w_i C_i, of at least one term.
    pub(crate) fn combination<'a>(terms: impl IntoIterator<Item = (f64, &'a Self)>) -> Self {
        let mut sum = Self { pseudoscalar: Vec::new(), axial: Vec::new() };
        for (weight, term) in terms {
            for (sum, term) in [(&mut sum.pseudoscalar, &term.pseudoscalar), (&mut sum.axial, &term.axial)] {
                sum.resize(term.len(), 0.0);
                sum.iter_mut().zip(term).for_each(|(sum, c)| *sum += weight * c);
            }
        }
        sum
    }

    /// T/2.
    pub(crate) fn middle(&self) -> usize {
        self.pseudoscalar.len() / 2
    }

    pub(crate) fn effective_mass(&self, t: usize) -> f64 {
        cosh_mass(&self.pseudoscalar, t)
    }

    /// −∂C_{g4g5-g5}(t) / 2C_{g5-g5}(t), with the five-point derivative.
    pub(crate) fn pcac_mass(&self, t: usize) -> f64 {
        let f = |step: isize| self.axial[(t as isize + step).rem_euclid(self.axial.len() as isize) as usize];
        let derivative = (f(-2) - 8.0 * f(-1) + 8.0 * f(1) - f(2)) / 12.0;
        -derivative / (2.0 * self.pseudoscalar[t])
    }

    /// A in C_{g5-g5}(t) = A (e^{−Mt} + e^{−M(T−t)}).
    pub(crate) fn amplitude(&self, pion: f64, t: usize) -> f64 {
        let (forward, backward) = (t as f64, (self.pseudoscalar.len() - t) as f64);
        self.pseudoscalar[t] / ((-pion * forward).exp() + (-pion * backward).exp())
    }
}

/// f_π = 2m √(2A/M³), 130 MeV in nature. Dividing the `amplitude` by (1 − m/2ρ)² makes it that of the chiral
/// propagator, for which the Ward identity holds with the bare mass and no renormalisation.
pub(crate) fn decay_constant(mass: f64, rho: f64, amplitude: f64, pion: f64) -> f64 {
    let chiral = amplitude / (1.0 - mass / (2.0 * rho)).powi(2);
    2.0 * mass * (2.0 * chiral / pion.powi(3)).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn one_state(mass: f64, axial: f64) -> Folded {
        let phase = |t: usize| mass * (8.0 - t as f64);
        let pseudoscalar: Vec<_> = (0..16).map(|t| phase(t).cosh()).collect();
        Folded::new(&pseudoscalar, &(0..16).map(|t| axial * phase(t).sinh()).collect::<Vec<_>>())
    }

    #[test]
    fn one_cosh_has_a_constant_effective_mass_and_amplitude() {
        let c = one_state(0.3, 1.0);
        for t in 1..8 {
            assert!((c.effective_mass(t) - 0.3).abs() < 1e-13);
            assert!((c.amplitude(0.3, t) - 0.5 * 2.4f64.exp()).abs() < 1e-13);
        }
        assert!(c.effective_mass(0).is_nan() && c.effective_mass(8).is_nan());
    }

    #[test]
    fn the_pcac_mass_keeps_its_sign_and_is_constant_through_the_middle() {
        let derivative = (8.0 * 0.3f64.sinh() - 0.6f64.sinh()) / 6.0;
        for axial in [0.4, -0.4] {
            for t in 3..=8 {
                assert!((one_state(0.3, axial).pcac_mass(t) - axial * derivative / 2.0).abs() < 1e-14);
            }
        }
    }

    #[test]
    fn folding_removes_the_wrong_parity() {
        let c = Folded::new(&[5.0, 3.0, 1.0, 2.0], &[7.0, 3.0, 1.0, -2.0]);
        assert_eq!((c.pseudoscalar, c.axial), (vec![5.0, 2.5, 1.0, 2.5], vec![0.0, 2.5, 0.0, -2.5]));
    }

    #[test]
    fn an_imaginary_root_gives_no_effective_mass() {
        assert!(Folded::new(&[9.0, 4.0, 0.9, 1.0, 0.9, 4.0], &[0.0; 6]).effective_mass(1).is_nan());
    }
}
