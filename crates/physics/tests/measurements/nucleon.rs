//! The nucleon, against a sum over all its indices.

use std::f64::consts::{PI, TAU};

use klover_domain::{Coords, coords_of};
use klover_fields::{C64, Dirac, Links};
use klover_physics::{momenta, nucleon, point_source};

use crate::mesons::{Full, full, noise};
use crate::sources::{MASS, kernel, solve};
use crate::{SIXTEEN, SOLO, THREADED, on_grid};

const DIMS: Coords = [4, 2, 2, 6];
const POSITION: Coords = [3, 1, 0, 4];

/// Tr[(1 ± γ_t)/2 ⟨N N̄⟩] at one site: both ways to join the two up quarks, for every value of every index.
fn wick(s: &Full) -> [C64; 2] {
    let charge = Dirac::gamma(1) * Dirac::gamma(3);
    for gamma in (0..4).map(Dirac::gamma) {
        assert_eq!(charge * gamma * charge.adjoint(), Dirac::from_fn(|a, b| -gamma.0[b][a]));
    }
    let diquark = (charge * Dirac::gamma5()).0;
    // Each term of N_γ: the spin γ, the indices of u, d and u, and its coefficient.
    let terms = (0..12 * 12 * 12).map(|n| [n / 144, n / 12 % 12, n % 12]).map(|[u, d, last]: [usize; 3]| {
        let [a, b, c] = [u, d, last].map(|index| (index % 3) as f64);
        (last / 3, [u, d, last], diquark[u / 3][d / 3] * ((a - b) * (b - c) * (c - a) / 2.0))
    });
    let terms: Vec<_> = terms.filter(|term| term.2 != C64::ZERO).collect();
    [1.0, -1.0].map(|parity| {
        let projector =
            Dirac::from_fn(|a, b| (Dirac::one().0[a][b] + parity * Dirac::gamma(3).0[a][b]) / 2.0);
        let mut sum = C64::ZERO;
        for &(spin, [u, d, w], sink) in &terms {
            for &(spin0, [u0, d0, w0], source) in &terms {
                let joined = s[d][d0] * (s[u][u0] * s[w][w0] - s[u][w0] * s[w][u0]);
                sum += projector.0[spin0][spin] * sink * source.conj() * joined;
            }
        }
        sum
    })
}

/// Both channels, from the propagator `s(x)` at each distance x from the source.
fn explicit(s: impl Fn(Coords) -> Full) -> [Vec<C64>; 2] {
    let mut channels = [(); 2].map(|()| vec![C64::ZERO; momenta(1).len() * DIMS[3]]);
    for x in (0..DIMS.iter().product()).map(|n| coords_of(n, DIMS)) {
        for (values, term) in channels.iter_mut().zip(wick(&s(x))) {
            for (n, p) in momenta(1).iter().enumerate() {
                let turns: f64 = (0..3).map(|k| f64::from(p[k]) * x[k] as f64 / DIMS[k] as f64).sum();
                values[n * DIMS[3] + x[3]] += C64::cis(-TAU * turns) * term;
            }
        }
    }
    channels
}

/// The free Wilson propagator as a sum over momenta. It knows of no boundary but through those.
fn free(x: Coords, antiperiodic: bool) -> Full {
    let (volume, mut sum) = (DIMS.iter().product::<usize>(), [[C64::ZERO; 4]; 4]);
    for n in (0..volume).map(|n| coords_of(n, DIMS)) {
        let p = [0, 1, 2, 3]
            .map(|mu| (TAU * n[mu] as f64 + PI * f64::from(antiperiodic && mu == 3)) / DIMS[mu] as f64);
        let mass = MASS + p.iter().map(|p| 1.0 - p.cos()).sum::<f64>();
        let norm = volume as f64 * (mass * mass + p.iter().map(|p| p.sin().powi(2)).sum::<f64>());
        let wave = C64::cis((0..4).map(|mu| p[mu] * x[mu] as f64).sum()) / norm;
        for (a, b) in (0..16).map(|n| (n / 4, n % 4)) {
            let slash: C64 = (0..4).map(|mu| Dirac::gamma(mu).0[a][b] * p[mu].sin()).sum();
            sum[a][b] += wave * (mass * Dirac::one().0[a][b] - C64::I * slash);
        }
    }
    full(|a, b| if a % 3 == b % 3 { sum[a / 3][b / 3] } else { C64::ZERO })
}

#[track_caller]
fn assert_close(found: &[(&str, Vec<C64>)], expected: &[Vec<C64>; 2], tolerance: f64) {
    assert!(found.iter().map(|channel| channel.0).eq(["nucleon_plus", "nucleon_minus"]));
    for ((_, found), expected) in found.iter().zip(expected) {
        assert_eq!(found.len(), expected.len());
        assert!(
            found.iter().zip(expected).all(|(a, b)| (a - b).norm() < tolerance),
            "{found:?} {expected:?}"
        );
    }
}

#[test]
fn a_static_quark_makes_a_nucleon_of_positive_parity() {
    assert_eq!(wick(&full(|a, b| f64::from(a == b && a < 6).into())), [C64::from(36.0), C64::ZERO]);
}

#[test]
fn the_nucleon_on_every_grid_equals_the_sum_over_indices() {
    let expected = on_grid(DIMS, SOLO, |space| {
        let propagator = noise(space, 12, 1);
        explicit(|x| {
            let site =
                space.domain().site_at([0, 1, 2, 3].map(|mu| (x[mu] + POSITION[mu]) % DIMS[mu])).unwrap();
            full(|row, column| propagator.get(site, column)[row / 3][row % 3])
        })
    });
    for (grid, width) in [(SOLO, 12), (THREADED, 4), (SIXTEEN, 4)] {
        for found in on_grid(DIMS, grid, |space| nucleon(&noise(space, width, 1), POSITION, 1, false)) {
            assert_close(&found.channels, &expected[0], 1e-9);
        }
    }
}

#[test]
fn the_free_nucleon_equals_the_sum_over_indices_across_either_boundary() {
    for antiperiodic in [false, true] {
        let expected = explicit(|x| free(x, antiperiodic));
        let found = on_grid(DIMS, THREADED, |space| {
            let kernel = kernel(space, &Links::unit(space.domain()), antiperiodic);
            nucleon(
                &solve(&kernel, 12, |block| point_source(space, POSITION, block, 12)),
                POSITION,
                1,
                antiperiodic,
            )
        });
        assert_close(&found[0].channels, &expected, 1e-11);
        // At rest, the nucleon runs forward in one channel and backward in the other.
        let ([plus, minus], boundary) = (&expected, if antiperiodic { -1.0 } else { 1.0 });
        assert!(plus[1].re > 5.0 * minus[1].norm() && plus[2].re > 1e-6);
        assert!((1..DIMS[3]).all(|t| (plus[t] - boundary * minus[DIMS[3] - t]).norm() < 1e-14));
    }
}
