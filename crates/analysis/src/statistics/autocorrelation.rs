//! The integrated autocorrelation time of a Markov chain.

use super::{Estimate, mean};

/// A shorter chain says nothing about its own autocorrelation.
const SHORTEST_CHAIN: usize = 8;

/// How much slower than τ_int suggests the slowest mode is taken to decay, in choosing the window.
const SLOWEST_MODE: f64 = 1.5;

/// τ_int = ½ + Σ_{t=1…W} Γ(t)/Γ(0), in steps of `history`: ½ for independent data.
///
/// The sum stops at the first W where the noise that another term adds outweighs the tail that is left
/// out, e^{−W/τ} < τ/√(WN). Its error is τ_int √((4W + 2)/N).
pub(crate) fn autocorrelation_time(history: &[f64]) -> Option<Estimate> {
    let n = history.len();
    let centre = mean(history.iter().copied());
    let gamma = |t: usize| mean((t..n).map(|i| (history[i] - centre) * (history[i - t] - centre)));
    let variance = gamma(0);
    if n < SHORTEST_CHAIN || !variance.is_normal() {
        return None;
    }
    let (mut tau, mut window) = (0.5, 0.0);
    for t in 1..n / 2 {
        (tau, window) = (tau + gamma(t) / variance, t as f64);
        let slowest = SLOWEST_MODE / ((2.0 * tau + 1.0) / (2.0 * tau - 1.0)).ln();
        if tau <= 0.5 || (-window / slowest).exp() < slowest / (window * n as f64).sqrt() {
            break;
        }
    }
    // Subtracting the sample's own mean lowers each of the 2W + 1 terms by 2τ/N.
    let terms = (2.0 * window + 1.0) / n as f64;
    let value = f64::max(tau * (1.0 + terms), 0.5);
    Some(Estimate { value, error: Some(value * (2.0 * terms).sqrt()) })
}

#[cfg(test)]
mod tests {
    use rand_chacha::ChaCha8Rng;
    use rand_chacha::rand_core::{RngCore, SeedableRng};

    use super::*;

    #[test]
    fn an_autoregressive_chain_has_its_known_time() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for memory in [0.0, 0.5, 0.8] {
            let mut x = 0.0;
            let step = |_| {
                x = memory * x + rng.next_u32() as f64 / u32::MAX as f64 - 0.5;
                x
            };
            let tau = autocorrelation_time(&(0..20_000).map(step).collect::<Vec<_>>()).unwrap();
            let (exact, error) = (0.5 * (1.0 + memory) / (1.0 - memory), tau.error.unwrap());
            assert!((tau.value - exact).abs() < 3.0 * error && error < 0.1 * exact, "{tau:?} for {exact}");
        }
    }

    #[test]
    fn a_short_or_constant_chain_has_none() {
        assert_eq!(autocorrelation_time(&[1.0, 2.0, 3.0]), None);
        assert_eq!(autocorrelation_time(&[1.0; 20]), None);
    }
}
