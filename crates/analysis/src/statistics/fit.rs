//! Weighted least squares for a straight line or a parabola.

/// c₀ + c₁ x + c₂ x².
#[derive(Clone, Copy, Debug)]
pub(crate) struct Polynomial(pub [f64; 3]);

impl Polynomial {
    /// The polynomial of `degree` 1 or 2 that minimises Σ w (y − p(x))².
    ///
    /// It is expanded in the polynomials that are orthogonal on these points, which needs no linear solve
    /// and keeps its accuracy when the points lie close together.
    pub(crate) fn fit(degree: usize, x: &[f64], y: &[f64], weights: &[f64]) -> Self {
        let sum = |f: &dyn Fn(f64, f64) -> f64| (0..x.len()).map(|i| weights[i] * f(x[i], y[i])).sum::<f64>();
        let mut fit = [0.0; 3];
        let (mut previous, mut previous_norm, mut p) = ([0.0; 3], 1.0, Self([1.0, 0.0, 0.0]));
        for _ in 0..=degree {
            let norm = sum(&|x, _| p.at(x).powi(2));
            let coefficient = sum(&|x, y| y * p.at(x)) / norm;
            let centre = sum(&|x, _| x * p.at(x).powi(2)) / norm;
            let times_x = [0.0, p.0[0], p.0[1]];
            let mut next = [0.0; 3];
            for k in 0..3 {
                fit[k] += coefficient * p.0[k];
                next[k] = times_x[k] - centre * p.0[k] - norm / previous_norm * previous[k];
            }
            (previous, previous_norm, p) = (p.0, norm, Self(next));
        }
        Self(fit)
    }

    pub(crate) fn at(self, x: f64) -> f64 {
        self.0[0] + x * (self.0[1] + x * self.0[2])
    }

    /// The zero that becomes the straight line's as c₂ → 0. NaN if the parabola has none.
    pub(crate) fn root(self) -> f64 {
        let [c, b, a] = self.0;
        -2.0 * c / (b + (b * b - 4.0 * a * c).sqrt().copysign(b))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const X: [f64; 4] = [0.02, 0.05, 0.07, 0.15];
    const WEIGHTS: [f64; 4] = [9.0, 1.0, 4.0, 0.5];

    #[test]
    fn a_parabola_is_recovered_with_its_root() {
        let y = X.map(|x| 2.0 * (x + 0.003) * (1.0 + 0.7 * x));
        let fit = Polynomial::fit(2, &X, &y, &WEIGHTS);
        assert!((fit.root() + 0.003).abs() < 1e-14 && (fit.0[2] - 1.4).abs() < 1e-11, "{fit:?}");
    }

    #[test]
    fn residuals_satisfy_the_normal_equations() {
        let y = [0.3, -0.1, 0.8, 0.4];
        for degree in 1..=2 {
            let fit = Polynomial::fit(degree, &X, &y, &WEIGHTS);
            for power in 0..=degree as i32 {
                let moment: f64 = (0..4).map(|i| WEIGHTS[i] * (y[i] - fit.at(X[i])) * X[i].powi(power)).sum();
                assert!(moment.abs() < 1e-13, "degree {degree}, power {power}: {moment}");
            }
        }
        assert_eq!(Polynomial::fit(1, &X, &y, &WEIGHTS).0[2], 0.0);
    }
}
