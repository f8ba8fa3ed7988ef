//! Gaussian smearing, against its formula.

use std::sync::Arc;

use klover_domain::Coords;
use klover_fields::{C64, Links, Matrix, Purpose, Space, Spinor, Spinors};
use klover_physics::{Gaussian, point_source};

use crate::{SIXTEEN, SOLO, THREADED, on_grid};

const DIMS: Coords = [4, 6, 2, 4];
const ALPHA: f64 = 0.7;
const LINK_ALPHA: f64 = 0.6;

/// One step of APE smearing, with the four staples in space.
fn ape(links: &Links) -> Links {
    let smeared = |site: usize, mu: usize| {
        let link = links.own()[site][mu];
        let staples = (0..3).filter(|&nu| nu != mu).map(|nu| links.staples_in_plane(site, mu, nu));
        let sum = staples.fold(link * (1.0 - LINK_ALPHA), |sum, staple| sum + staple * (LINK_ALPHA / 4.0));
        let polar = (0..40).fold(sum, |w, _| (w + w.inverse().adjoint()) * 0.5);
        polar * C64::cis(-polar.determinant().arg() / 3.0)
    };
    Links::from_fn(links.domain(), |site| [smeared(site, 0), smeared(site, 1), smeared(site, 2), Matrix::ONE])
}

/// One step, on one rank.
fn step(links: &Links, psi: &Spinors<f64>) -> Spinors<f64> {
    let domain = links.domain();
    Spinors::from_fn(psi.space(), psi.width(), |site, source| {
        let mut sum = psi.get(site, source);
        for k in 0..3 {
            let [up, down] = [1, -1].map(|n| {
                domain.neighbour(domain.coords(site), [0, 1, 2, 3].map(|mu| n * isize::from(mu == k)))
            });
            for (link, there) in [(links.own()[site][k], up), (links.own()[down][k].adjoint(), down)] {
                let there = psi.get(there, source);
                for (spin, a, b) in (0..36).map(|n| (n / 9, n / 3 % 3, n % 3)) {
                    sum[spin][a] += ALPHA * link.0[a][b] * there[spin][b];
                }
            }
        }
        sum.map(|colours| colours.map(|z| z / (1.0 + 6.0 * ALPHA)))
    })
}

/// Noise on all time slices, or on one.
fn noise(space: &Arc<Space>, width: usize, time: Option<usize>) -> Spinors<f64> {
    let all = Spinors::<f64>::gaussian(space, width, 1, Purpose::Test);
    let is_filled = |site| time.is_none_or(|time| space.domain().global_coords(site)[3] == time);
    Spinors::from_fn(
        space,
        width,
        |site, source| if is_filled(site) { all.get(site, source) } else { Spinor::default() },
    )
}

#[test]
fn smearing_on_every_grid_equals_its_formula_on_one_rank() {
    for time in [None, Some(3)] {
        let expected = on_grid(DIMS, SOLO, |space| {
            let links = ape(&ape(&Links::rough(space.domain(), 1, 0.3)));
            let psi = (0..3).fold(noise(space, 12, time), |psi, _| step(&links, &psi));
            Vec::from_iter((0..12 * space.domain().volume()).map(|n| psi.get(n / 12, n % 12)))
        })
        .remove(0);
        for (grid, width) in [(SOLO, 12), (THREADED, 4), (SIXTEEN, 12), (([1, 3, 1, 1], 2), 4)] {
            on_grid(DIMS, grid, |space| {
                let gaussian =
                    Gaussian::new(&Links::rough(space.domain(), 1, 0.3), ALPHA, 2, LINK_ALPHA, &()).unwrap();
                let mut psi = noise(space, width, time);
                match time {
                    Some(time) => gaussian.apply_on_slice(&mut psi, time, 3, &()).unwrap(),
                    None => gaussian.apply(&mut psi, 3, &()).unwrap(),
                }
                for (site, source) in (0..width * space.domain().volume()).map(|n| (n / width, n % width)) {
                    let (found, expected) =
                        (psi.get(site, source), expected[12 * space.domain().global_site(site) + source]);
                    assert!(
                        found
                            .as_flattened()
                            .iter()
                            .zip(expected.as_flattened())
                            .all(|(a, b)| (a - b).norm() < 1e-12)
                    );
                }
            });
        }
    }
}

#[test]
fn a_free_smeared_point_has_unit_sum_and_the_radius_of_a_random_walk() {
    on_grid([10, 10, 10, 2], SOLO, |space| {
        let (gaussian, steps) = (Gaussian::new(&Links::unit(space.domain()), ALPHA, 1, 0.5, &()).unwrap(), 4);
        let mut psi = point_source(space, [5, 5, 5, 1], 0, 4);
        gaussian.apply_on_slice(&mut psi, 1, steps, &()).unwrap();
        let moments = space.domain().sum(2, |site, sums| {
            let weight = psi.get(site, 0)[0][0].re;
            sums[0] += weight;
            sums[1] += weight
                * space.domain().coords(site)[..3].iter().map(|x| (x - 5).pow(2)).sum::<isize>() as f64;
        });
        assert!((moments[0] - 1.0).abs() < 1e-12);
        assert!((moments[1] - 6.0 * ALPHA * steps as f64 / (1.0 + 6.0 * ALPHA)).abs() < 1e-12);
    });
}
