//! Tests of the chain's averages against series and published values.

use klover_kernels::Smearing;

use super::*;

/// The Wilson action's plaquette in a large volume at β = 6.0 and 6.2.
const PLAQUETTES: [f64; 2] = [0.5937, 0.6136];
/// The same at β = 6.2, after one APE step with α = 0.72.
const SMEARED: f64 = 0.9062;
const BINS: usize = 20;

/// The plaquette after each of `updates`, and the smeared one after every `smear_every`-th.
fn measure(extent: usize, beta: f64, updates: u64, smear_every: Option<u64>) -> [Vec<f64>; 2] {
    const THERMALIZATION: u64 = 100;
    let mut chain = Chain::cold(&Domain::solo([extent; 4]).unwrap(), Simd::best());
    let (mut plain, mut smeared) = (Vec::new(), Vec::new());
    for update in 1..=THERMALIZATION + updates {
        chain.heat_bath(beta, 1, update);
        chain.overrelax();
        if update > THERMALIZATION {
            plain.push(chain.plaquette());
            if smear_every.is_some_and(|every| update % every == 0) {
                smeared.push(Smearing::Ape { alpha: 0.72 }.apply(&chain.links(), 1).unwrap().plaquette());
            }
        }
    }
    [plain, smeared]
}

/// The mean agrees within three errors and what `expected` itself leaves open, and the error is small.
#[track_caller]
fn assert_mean(values: &[f64], expected: f64, systematic: f64) {
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let bins: Vec<_> = values.chunks_exact(values.len() / BINS).map(mean).collect();
    let scatter: Vec<_> = bins.iter().map(|bin| (bin - mean(&bins)).powi(2)).collect();
    let (mean, error) = (mean(&bins), (mean(&scatter) / (bins.len() - 1) as f64).sqrt());
    println!("{mean:.6} ± {error:.6} from {} values, against {expected}", values.len());
    assert!(error < 5e-4 && (mean - expected).abs() < systematic + 3.0 * error);
}

/// β/18 + β²/216 − 5β⁴/93312 is the series for a single plaquette; cubes add about 4 (β/18)⁵.
#[test]
fn the_plaquette_follows_the_strong_coupling_series() {
    for beta in [0.1_f64, 1.0] {
        let series = beta / 18.0 + beta * beta / 216.0 - 5.0 * beta.powi(4) / 93312.0;
        assert_mean(&measure(4, beta, 500, None)[0], series, 1e-5);
    }
}

/// The Haar measure is invariant, so ⟨(∂S)²⟩ = ⟨∂²S⟩ in any volume: with W = U S† and A its part in su(3),
/// β ⟨Tr A A†⟩ = 8 ⟨Re Tr W⟩.
#[test]
fn the_chain_obeys_the_schwinger_dyson_equation() {
    let (beta, domain) = (6.0, Domain::solo([4; 4]).unwrap());
    let mut chain = Chain::cold(&domain, Simd::best());
    let difference = |update| {
        chain.heat_bath(beta, 2, update);
        chain.overrelax();
        let links = chain.links();
        let sum = domain.sum(1, |site, sum| {
            for mu in 0..4 {
                let w = links.own()[site][mu] * links.staples(site, mu).adjoint();
                sum[0] += beta / 8.0 * w.algebra_part().norm().powi(2) - w.trace().re;
            }
        });
        // In units where the second term is the plaquette.
        sum[0] / (72 * domain.volume()) as f64
    };
    assert_mean(&(0..2100).map(difference).collect::<Vec<_>>()[100..], 0.0, 0.0);
}

/// A lattice this small shifts the values by up to 0.001.
#[test]
fn the_plaquettes_of_a_small_lattice_are_near_the_published_ones() {
    let [plain, smeared] = measure(8, 6.2, 100, Some(5));
    assert_mean(&plain, PLAQUETTES[1], 1e-3);
    assert_mean(&smeared, SMEARED, 1e-3);
}

/// The published values are rounded to four digits.
#[test]
#[ignore = "takes minutes"]
fn the_plaquettes_of_a_large_lattice_are_the_published_ones() {
    let ([coarse, _], [fine, smeared]) = (measure(12, 6.0, 800, None), measure(12, 6.2, 800, Some(10)));
    for (values, expected) in [(coarse, PLAQUETTES[0]), (fine, PLAQUETTES[1]), (smeared, SMEARED)] {
        assert_mean(&values, expected, 5e-5);
    }
}
