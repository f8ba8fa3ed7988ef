use klover_domain::{Workers, on_ranks};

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
