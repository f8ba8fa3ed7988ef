//! Arithmetic on lists with one number per source.

use std::ops::Mul;

/// a / b for each source, and 0 where b is 0, which is where a source has converged exactly.
pub fn quotients<N: Copy + Mul<f64, Output = N>>(a: &[N], b: &[f64]) -> Vec<N> {
    a.iter().zip(b).map(|(&a, &b)| a * if b.abs() < f64::MIN_POSITIVE { 0.0 } else { b.recip() }).collect()
}

/// 1 / a for each source, and 0 where a is 0.
pub fn reciprocals(a: &[f64]) -> Vec<f64> {
    quotients(&vec![1.0; a.len()], a)
}

/// Norms from their squares.
pub fn roots(squares: &[f64]) -> Vec<f64> {
    squares.iter().map(|square| square.sqrt()).collect()
}

/// The norm of a whole from the `norms` of its parts. Their squares may lie beyond double precision's range.
pub fn in_quadrature(norms: &[f64]) -> f64 {
    norms.iter().fold(0.0, |sum, &norm| norm.hypot(sum))
}

/// The largest value, or NaN if there is one, so that a NaN never passes for convergence.
pub fn worst(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |worst, &value| if value.is_nan() || value > worst { value } else { worst })
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_nan_is_worst_wherever_it_stands() {
        assert_eq!(super::worst(&[1.0, 3.0, 2.0]), 3.0);
        assert!(super::worst(&[f64::NAN, 3.0]).is_nan() && super::worst(&[3.0, f64::NAN]).is_nan());
    }
}
