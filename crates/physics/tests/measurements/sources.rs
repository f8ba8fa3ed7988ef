//! Noise, random positions and smearing, through real solves.

use std::collections::BTreeSet;
use std::sync::Arc;

use klover_domain::{Coords, coords_of};
use klover_fields::{C64, Links, Space, Spinors};
use klover_kernels::{Action, Kernel, Stencil};
use klover_overlap::{Inverter, Method, Settings};
use klover_physics::{Draws, Gaussian, Propagator, mesons, nucleon, point_source};

use crate::{DIMS, SIXTEEN, SOLO, THREADED, on_grid};

pub const MASS: f64 = 0.5;
const DRAWS: Draws = Draws { seed: 1, checksum: 0x0123_4567_89ab_cdef_0f1e_2d3c_4b5a_6978 };

pub fn kernel(space: &Arc<Space>, links: &Links, antiperiodic: bool) -> Kernel {
    Kernel::new(space, links, Action { stencil: Stencil::Wilson, c_sw: 0.0, antiperiodic })
}

/// The bare kernel's propagator from `source(block)`.
pub fn solve(kernel: &Kernel, width: usize, source: impl Fn(usize) -> Spinors<f64>) -> Propagator {
    let settings = Settings { method: Method::Cgnr, tolerance: 1e-12, ..Settings::default() };
    let mut inverter = Inverter::new(kernel, 1.0, None, settings, width, &()).unwrap();
    let mut propagator = Propagator::zeros(kernel.space(), width);
    for (block, solution) in propagator.blocks.iter_mut().enumerate() {
        inverter.solve(MASS, &source(block), solution, &()).unwrap();
    }
    propagator
}

#[test]
fn the_mean_over_noise_tends_to_the_mean_over_the_slices_point_sources() {
    const TIME: usize = 3;
    const HITS: usize = 1024;
    on_grid([2, 2, 2, 4], SOLO, |space| {
        let links = Links::rough(space.domain(), 1, 0.3);
        let (kernel, gaussian) =
            (kernel(space, &links, true), Gaussian::new(&links, 0.25, 1, 0.5, &()).unwrap());
        for steps in [0, 1] {
            let measure = |position: Coords, source: &dyn Fn() -> Spinors<f64>| -> Vec<C64> {
                let propagator = solve(&kernel, 12, |_| {
                    let mut source = source();
                    gaussian.apply_on_slice(&mut source, TIME, steps, &()).unwrap();
                    source
                });
                mesons([&propagator; 2], position, 0)
                    .channels
                    .into_iter()
                    .flat_map(|(_, values)| values)
                    .collect()
            };
            let sites = (0..8).map(|n| coords_of(8 * TIME + n, [2, 2, 2, 4]));
            let points: Vec<_> = sites.map(|x| measure(x, &|| point_source(space, x, 0, 12))).collect();
            let noise = |hit| measure([0, 0, 0, TIME], &|| DRAWS.z4_source(space, TIME, hit, 0, 12));
            let hits: Vec<_> = (0..HITS).map(noise).collect();
            let mean = |all: &[Vec<C64>], n: usize| all.iter().map(|c| c[n]).sum::<C64>() / all.len() as f64;
            for n in 0..32 {
                let (exact, scatter) =
                    (mean(&points, n), hits.iter().map(|c| (c[n] - mean(&hits, n)).norm_sqr()));
                let error = scatter.sum::<f64>().sqrt() / HITS as f64;
                // The pion at that t bounds all channels.
                assert!(error < 0.02 * mean(&points, 4 + n % 4).re);
                assert!((mean(&hits, n) - exact).norm() < 4.0 * error, "entry {n} after {steps} steps");
            }
            let miss = |size: usize| {
                let squared = |part: &[Vec<C64>]| (mean(part, 6) - mean(&points, 6)).norm_sqr();
                (hits.chunks(size).map(squared).sum::<f64>() * size as f64 / HITS as f64).sqrt()
            };
            assert!((2.5..6.0).contains(&(miss(1) / miss(16))), "16 hits must miss by about a quarter");
        }
    });
}

#[test]
fn noise_is_z4_on_one_slice_diluted_and_the_same_on_every_grid() {
    let entries = |draws: Draws, hit, grid, width| {
        let own = on_grid(DIMS, grid, |space| {
            let blocks = (0..12 / width).map(|block| draws.z4_source(space, 4, hit, block, width)).collect();
            let (sources, domain) = (Propagator { blocks }, space.domain());
            let all = (0..144 * domain.volume()).map(|n| (n / 144, n / 12 % 12, n % 12));
            let entry = |(site, source, sink): (usize, usize, usize)| {
                let z = sources.get(site, source)[sink / 3][sink % 3] * 32f64.sqrt();
                let is_filled = domain.global_coords(site)[3] == 4 && source == sink;
                assert!([z.re, z.im].iter().all(|x| (x.abs() - f64::from(is_filled)).abs() < 1e-14));
                is_filled.then_some((domain.global_site(site), source % 3, z.re > 0.0, z.im > 0.0))
            };
            all.filter_map(entry).collect::<Vec<_>>()
        });
        BTreeSet::from_iter(own.concat())
    };
    let expected = entries(DRAWS, 0, SOLO, 12);
    assert_eq!(expected.len(), 16 * 3, "the spins share their noise");
    assert!([THREADED, SIXTEEN].into_iter().all(|grid| entries(DRAWS, 0, grid, 4) == expected));
    for (draws, hit) in [
        (DRAWS, 1),
        (Draws { seed: 2, ..DRAWS }, 0),
        (Draws { checksum: DRAWS.checksum ^ 1 << 100, ..DRAWS }, 0),
    ] {
        assert!(entries(draws, hit, SOLO, 12).intersection(&expected).count() < 24);
    }
}

#[test]
fn random_positions_never_repeat_and_are_uniform_over_fields() {
    assert_eq!(BTreeSet::from_iter((0..96).map(|number| DRAWS.position(DIMS, number))).len(), 96);
    let mut counts = [0_f64; 96];
    for checksum in 0..9600 {
        counts[klover_domain::index_of(Draws { seed: 1, checksum }.position(DIMS, 0), DIMS)] += 1.0;
    }
    let chi2: f64 = counts.iter().map(|count| (count - 100.0).powi(2) / 100.0).sum();
    assert!((50.0..150.0).contains(&chi2), "{chi2} for 95 degrees of freedom");
}

#[test]
fn smeared_mesons_and_nucleons_are_gauge_invariant_on_every_grid() {
    const POSITION: Coords = [3, 1, 0, 4];
    let measure = |grid, width, transformation: Option<u64>| {
        let mut ranks = on_grid(DIMS, grid, |space| {
            let links = Links::rough(space.domain(), 1, 0.3);
            let links = transformation.map_or(links.clone(), |seed| links.transformed(seed));
            let gaussian = Gaussian::new(&links, 0.5, 2, 0.5, &()).unwrap();
            let mut quark = solve(&kernel(space, &links, true), width, |block| {
                let mut source = point_source(space, POSITION, block, width);
                gaussian.apply_on_slice(&mut source, POSITION[3], 3, &()).unwrap();
                source
            });
            let both = |quark: &Propagator| {
                [mesons([quark; 2], POSITION, 1).channels, nucleon(quark, POSITION, 1, true).channels]
                    .concat()
            };
            let point_sink = both(&quark);
            quark.blocks.iter_mut().for_each(|block| gaussian.apply(block, 3, &()).unwrap());
            [point_sink, both(&quark)].concat()
        });
        ranks.remove(0)
    };
    let expected = measure(SOLO, 12, None);
    for found in [measure(SOLO, 12, Some(2)), measure(([2, 1, 1, 2], 1), 4, Some(3))] {
        for ((name, found), (_, expected)) in found.iter().zip(&expected) {
            let scale = expected.iter().map(|z| z.norm()).fold(0.0, f64::max);
            assert!(found.iter().zip(expected).all(|(a, b)| (a - b).norm() < 1e-9 * scale), "{name}");
        }
    }
}

#[test]
fn the_draws_are_those_that_stored_results_were_made_with() {
    assert_eq!(
        [0, 1].map(|number| DRAWS.position([24, 24, 24, 48], number)),
        [[16, 4, 7, 35], [10, 22, 14, 14]]
    );
    let signs = on_grid(DIMS, SOLO, |space| {
        let source = DRAWS.z4_source(space, 0, 1, 2, 4);
        String::from_iter((0..16).map(|site| if source.get(site, 0)[0][2].re > 0.0 { '+' } else { '-' }))
    });
    assert_eq!(signs, ["-+--+--------++-"]);
}
