use klover_domain::{Coords, Workers, on_ranks};

use super::*;

fn update(chain: &mut Chain, beta: f64, sweeps: std::ops::Range<u64>) {
    for sweep in sweeps {
        chain.heat_bath(beta, 7, sweep);
        chain.overrelax();
    }
}

fn bits(links: &[Matrix; 4]) -> &[u64] {
    bytemuck::cast_slice(links)
}

/// The mean and its error, from ten bins.
fn estimate(values: &[f64]) -> (f64, f64) {
    let bins: Vec<_> =
        values.chunks(values.len() / 10).map(|bin| bin.iter().sum::<f64>() / bin.len() as f64).collect();
    let mean = bins.iter().sum::<f64>() / 10.0;
    (mean, (bins.iter().map(|bin| (bin - mean).powi(2)).sum::<f64>() / 90.0).sqrt())
}

fn mean_plaquette(dims: Coords, beta: f64, updates: u64) -> (f64, f64) {
    let mut chain = Chain::cold(&Domain::solo(dims).unwrap(), Simd::Avx2);
    update(&mut chain, beta, 0..50);
    let measure = |sweep| {
        update(&mut chain, beta, sweep..sweep + 1);
        chain.plaquette()
    };
    estimate(&(50..50 + updates).map(measure).collect::<Vec<_>>())
}

#[test]
fn the_chain_has_the_same_bits_on_any_grid_threads_and_instructions() {
    let cases = [
        ([4, 4, 4, 4], [1, 1, 1, 1], 3),
        ([4, 4, 4, 4], [1, 2, 1, 2], 2),
        ([6, 2, 6, 2], [2, 2, 2, 2], 1),
        ([6, 2, 2, 10], [3, 1, 1, 2], 1),
        ([2, 2, 2, 2], [2, 2, 2, 2], 1),
    ];
    // At β = 1 neighbouring lanes use different samplers.
    for ((dims, grid, threads), beta) in cases.into_iter().flat_map(|case| [(case, 1.0), (case, 6.0)]) {
        let mut plain = Chain::cold(&Domain::solo(dims).unwrap(), Simd::Portable);
        update(&mut plain, beta, 0..2);
        let (expected, plaquette) = (plain.links(), plain.plaquette());
        on_ranks(grid.iter().product(), |comm| {
            let domain = Domain::new(dims, Some(grid), comm, Workers::new(threads)).unwrap();
            let mut chain = Chain::cold(&domain, Simd::Avx2);
            update(&mut chain, beta, 0..2);
            assert_eq!(chain.plaquette(), plaquette);
            for (site, links) in chain.links().own().iter().enumerate() {
                assert_eq!(bits(links), bits(&expected.own()[domain.global_site(site)]));
            }
        });
    }
}

#[test]
fn the_links_alone_continue_the_chain() {
    let mut chain = Chain::cold(&Domain::solo([4, 2, 4, 2]).unwrap(), Simd::Avx2);
    update(&mut chain, 5.7, 0..2);
    let mut resumed = Chain::new(&chain.links(), Simd::Avx2);
    update(&mut chain, 5.7, 2..4);
    update(&mut resumed, 5.7, 2..4);
    assert_eq!(chain.links().own(), resumed.links().own());
}

#[test]
fn overrelaxation_moves_every_link_and_keeps_the_action() {
    let before = Links::rough(&Domain::solo([4, 6, 2, 4]).unwrap(), 1, 0.5).transformed(2);
    let mut chain = Chain::new(&before, Simd::Avx2);
    chain.overrelax();
    let after = chain.links();
    assert!((after.plaquette() - before.plaquette()).abs() < 1e-14);
    assert!((chain.plaquette() - before.plaquette()).abs() < 1e-12);
    let mut pairs = before.own().as_flattened().iter().zip(after.own().as_flattened());
    assert!(pairs.all(|(&before, &after)| (before - after).norm() > 0.1));
}

#[test]
fn links_stay_special_unitary_at_any_coupling() {
    for beta in [f64::MIN_POSITIVE, 0.5, 6.0, 1e6, f64::MAX] {
        let mut chain = Chain::cold(&Domain::solo([2; 4]).unwrap(), Simd::Avx2);
        update(&mut chain, beta, 0..200);
        for &link in chain.links().own().as_flattened() {
            assert!((link * link.adjoint() - Matrix::ONE).norm() < 2e-15, "β = {beta}");
            assert!((link.determinant() - 1.0).norm() < 2e-15, "β = {beta}");
        }
    }
}

/// ⟨P⟩ = β/18 + β²/216 − 5β⁴/93312 + …, the value for a single plaquette; cubes add about 4 (β/18)⁵.
#[test]
fn the_plaquette_follows_the_strong_coupling_series() {
    for beta in [0.1, 1.0] {
        let (mean, error) = mean_plaquette([4; 4], beta, 500);
        let series = beta / 18.0 + beta * beta / 216.0 - 5.0 * beta.powi(4) / 93312.0;
        assert!(error < 5e-4 && (mean - series).abs() < 4.0 * error, "β = {beta}: {mean} ± {error}");
    }
}

/// The published value is for large volumes; 8⁴ lies about 0.0005 above it.
#[test]
fn the_plaquette_at_beta_6_is_the_published_one() {
    let (mean, error) = mean_plaquette([8; 4], 6.0, 150);
    assert!(error < 5e-4 && (mean - 0.5937).abs() < 5e-4 + 3.0 * error, "{mean} ± {error}");
}
