//! Whether the residuals of a fit are compatible with zero.

use special::Beta;

use super::Resampled;

/// A test of correlated residuals that never inverts their covariance, which a few dozen configurations do
/// not determine well enough.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goodness {
    /// The mean of (r_i / δr_i)², with δr_i the jackknife error of the residual itself. It is about 1 for a
    /// good fit, however strongly the points are correlated.
    pub chi2_per_dof: f64,
    /// The chance of a larger value if the model holds.
    pub p_value: f64,
}

impl Goodness {
    /// With R the correlation matrix of the n residuals, the statistic has the mean and variance of χ²_ν/ν
    /// for ν = n²/Tr R². The errors are estimates from `bins` bins, so the p-value is that of F(ν, bins − 1).
    ///
    /// Errors count as at least `floor`, so that rounding in data without noise decides nothing.
    pub(crate) fn of(residuals: &[Resampled], bins: usize, floor: f64) -> Option<Self> {
        let errors: Vec<f64> =
            residuals.iter().map(|r| Some(r.error()?.max(floor))).collect::<Option<_>>()?;
        let n = residuals.len() as f64;
        let (mut chi2, mut trace) = (0.0, n);
        for (i, residual) in residuals.iter().enumerate() {
            chi2 += (residual.value / errors[i]).powi(2);
            for j in 0..i {
                trace += 2.0 * (residual.covariance(&residuals[j]) / (errors[i] * errors[j])).powi(2);
            }
        }
        let (chi2_per_dof, nu, dof) = (chi2 / n, n * n / trace, bins as f64 - 1.0);
        let (x, a, b) = (dof / (dof + nu * chi2_per_dof), dof / 2.0, nu / 2.0);
        x.is_finite().then(|| Self { chi2_per_dof, p_value: x.inc_beta(a, b, a.ln_beta(b)) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fully_correlated_residuals_are_one_student_test() {
        // |t| exceeds 2.262 in 5% of cases with nine degrees of freedom.
        let residual = Resampled { value: 2.262, fluctuations: vec![0.1f64.sqrt(); 10] };
        for copies in [1, 5] {
            let goodness = Goodness::of(&vec![residual.clone(); copies], 10, 0.0).unwrap();
            assert!((goodness.p_value - 0.05).abs() < 1e-4, "{goodness:?}");
        }
    }
}
