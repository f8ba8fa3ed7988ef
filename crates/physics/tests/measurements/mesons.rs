//! Point sources and meson correlators.

use std::f64::consts::TAU;
use std::sync::Arc;

use klover_domain::Coords;
use klover_fields::{C64, Dirac, Purpose, Space, Spinors};
use klover_physics::{Propagator, mesons, momenta, point_source};

use crate::{SIXTEEN, SOLO, THREADED, on_grid};

/// The sign of a momentum shows in each direction, and the source is on no axis.
const DIMS: Coords = [4, 6, 4, 6];
const POSITION: Coords = [3, 1, 2, 4];

/// A matrix in spin and colour, each index being 3 · spin + colour.
pub type Full = [[C64; 12]; 12];

pub fn full(entry: impl Fn(usize, usize) -> C64) -> Full {
    std::array::from_fn(|row| std::array::from_fn(|column| entry(row, column)))
}

fn in_spin(matrix: Dirac) -> Full {
    full(|a, b| if a % 3 == b % 3 { matrix.0[a / 3][b / 3] } else { C64::ZERO })
}

fn gamma(name: &str) -> Dirac {
    match name {
        "1" => Dirac::one(),
        "g5" => Dirac::gamma5(),
        "g4g5" => Dirac::gamma(3) * Dirac::gamma5(),
        _ => Dirac::gamma(["g1", "g2", "g3"].iter().position(|known| *known == name).unwrap()),
    }
}

/// Noise has no symmetry that could hide a wrong sign.
pub fn noise(space: &Arc<Space>, width: usize, seed: u64) -> Propagator {
    let (values, mut propagator) =
        (Spinors::<f64>::gaussian(space, 12, seed, Purpose::Test), Propagator::zeros(space, width));
    for site in 0..space.domain().volume() {
        (0..12).for_each(|source| propagator.set(site, source, &values.get(site, source)));
    }
    propagator
}

/// One channel as it is defined, with full matrices, on one rank, for the noise of two seeds.
fn explicit(space: &Arc<Space>, seeds: [u64; 2], channel: &str, momenta: &[[i32; 3]]) -> Vec<C64> {
    let (quarks, (sink, source)) =
        (seeds.map(|seed| noise(space, 12, seed)), channel.split_once('-').unwrap());
    let (sink, source, g5) =
        (in_spin(gamma(sink).adjoint()), in_spin(gamma(source)), in_spin(Dirac::gamma5()));
    let mut values = vec![C64::ZERO; momenta.len() * DIMS[3]];
    for site in 0..space.domain().volume() {
        let [s, r] = quarks.each_ref().map(|quark| {
            let columns: [_; 12] = std::array::from_fn(|source| quark.get(site, source));
            full(|row, column| columns[column][row / 3][row % 3])
        });
        let times = |a: Full, b: Full| full(|i, j| (0..12).map(|k| a[i][k] * b[k][j]).sum());
        let product = [s, source, g5, full(|i, j| r[j][i].conj()), g5].into_iter().fold(sink, times);
        let trace: C64 = (0..12).map(|i| product[i][i]).sum();
        let x = [0, 1, 2, 3]
            .map(|mu| (space.domain().global_coords(site)[mu] + DIMS[mu] - POSITION[mu]) % DIMS[mu]);
        for (n, p) in momenta.iter().enumerate() {
            let turns: f64 = (0..3).map(|k| f64::from(p[k]) * x[k] as f64 / DIMS[k] as f64).sum();
            values[n * DIMS[3] + x[3]] += C64::cis(-TAU * turns) * trace;
        }
    }
    values
}

#[test]
fn every_channel_on_every_grid_equals_the_explicit_trace() {
    let names = ["1-1", "g5-g5", "g5-g4g5", "g4g5-g5", "g4g5-g4g5", "g1-g1", "g2-g2", "g3-g3"];
    let expected = [[1, 1], [1, 2]].map(|seeds| {
        on_grid(DIMS, SOLO, |space| names.map(|name| explicit(space, seeds, name, &momenta(2)))).remove(0)
    });
    for (grid, width) in [(SOLO, 12), (THREADED, 4), (SIXTEEN, 12), (([4, 1, 1, 3], 1), 4)] {
        let equal_and_unequal = |space: &Arc<Space>| {
            let [first, second] = [1, 2].map(|seed| noise(space, width, seed));
            [&first, &second].map(|other| mesons([&first, other], POSITION, 2))
        };
        for (found, expected) in
            on_grid(DIMS, grid, equal_and_unequal).iter().flat_map(|own| own.iter().zip(&expected))
        {
            assert_eq!(found.momenta, momenta(2));
            assert!(
                found
                    .channels
                    .iter()
                    .map(|(name, values)| (*name, values.len()))
                    .eq(names.map(|name| (name, 19 * 6)))
            );
            for ((name, found), expected) in found.channels.iter().zip(expected) {
                assert!(found.iter().zip(expected).all(|(a, b)| (a - b).norm() < 1e-9), "{name} on {grid:?}");
            }
        }
    }
}

#[test]
fn momenta_fill_the_shells_in_order() {
    assert_eq!([0, 1, 2, 3, 4, 7, 9].map(|largest| momenta(largest).len()), [1, 7, 19, 27, 33, 81, 123]);
    assert!(momenta(9).is_sorted_by_key(|p| p.iter().map(|p| p * p).sum::<i32>()));
}

#[test]
fn point_sources_are_the_unit_matrix_at_one_site() {
    for (grid, width) in [(SOLO, 12), (SIXTEEN, 4)] {
        on_grid(DIMS, grid, |space| {
            let blocks = (0..12 / width).map(|block| point_source(space, POSITION, block, width)).collect();
            let sources = Propagator { blocks };
            for (site, source) in (0..12 * space.domain().volume()).map(|n| (n / 12, n % 12)) {
                let is_here = space.domain().global_coords(site) == POSITION;
                for (sink, z) in sources.get(site, source).as_flattened().iter().enumerate() {
                    assert!((z - f64::from(is_here && sink == source)).norm() < 1e-15);
                }
            }
        });
    }
}
