//! Meson correlators C(t, p) = Σ_x exp(−2πi Σ_k p_k x_k / L_k) Tr[Γ† S(x) Γ' γ5 S(x)† γ5].

use std::f64::consts::TAU;

use klover_domain::Coords;
use klover_fields::{C64, Dirac, Spinor};

use crate::Propagator;

const CHANNELS: usize = 8;

/// Correlators, with x and t measured from the source.
#[derive(Debug, Clone, PartialEq)]
pub struct Correlators {
    /// In units of 2π / L, by growing p².
    pub momenta: Vec<[i32; 3]>,
    /// Each channel's name, "sink-source", and its values by momentum and then time.
    pub channels: Vec<(&'static str, Vec<C64>)>,
}

/// Names, with Γ and Γ'.
fn channels() -> [(&'static str, Dirac, Dirac); CHANNELS] {
    let (g, g5) = (Dirac::gamma, Dirac::gamma5());
    [
        ("1-1", Dirac::one(), Dirac::one()),
        ("g5-g5", g5, g5),
        ("g5-g4g5", g5, g(3) * g5),
        ("g4g5-g5", g(3) * g5, g5),
        ("g4g5-g4g5", g(3) * g5, g(3) * g5),
        ("g1-g1", g(0), g(0)),
        ("g2-g2", g(1), g(1)),
        ("g3-g3", g(2), g(2)),
    ]
}

/// All integer momenta with p² up to `largest`, by growing p².
pub fn momenta(largest: usize) -> Vec<[i32; 3]> {
    let (reach, square) =
        (largest.isqrt() as i32, |p: &[i32; 3]| p.iter().map(|p| p * p).sum::<i32>() as usize);
    let axis = || -reach..=reach;
    let cube = axis().flat_map(|x| axis().flat_map(move |y| axis().map(move |z| [x, y, z])));
    let mut momenta: Vec<_> = cube.filter(|p| square(p) <= largest).collect();
    momenta.sort_by_key(square);
    momenta
}

/// The one non-zero entry in each row of a product of γ matrices: its column and its value.
fn entries(matrix: Dirac) -> [(usize, C64); 4] {
    matrix.0.map(|row| row.into_iter().enumerate().find(|(_, z)| *z != C64::ZERO).unwrap_or_default())
}

/// The eight channels of a propagator from `position`. Collective.
pub fn mesons(propagator: &Propagator, position: Coords, max_momentum_squared: usize) -> Correlators {
    let domain = propagator.blocks[0].space().domain();
    let (dims, local, momenta) =
        (domain.layout().dims(), domain.layout().local_dims(), momenta(max_momentum_squared));
    // The trace is Tr[A S B S†], with A = γ5 Γ† and B = Γ' γ5.
    let g5 = Dirac::gamma5();
    let sides = channels().map(|(_, sink, source)| (entries(g5 * sink.adjoint()), entries(source * g5)));
    let mut traces = vec![[C64::ZERO; CHANNELS]; domain.volume()];
    domain.workers().fill(&mut traces, |site| {
        let s: [Spinor; 12] = std::array::from_fn(|source| propagator.get(site, source));
        sides.map(|(left, right)| {
            let term = |a: usize, c: usize| {
                let ((b, sink), (d, source)) = (left[a], right[c]);
                let colours = (0..9).map(|n| s[3 * c + n / 3][b][n % 3] * s[3 * d + n / 3][a][n % 3].conj());
                sink * source * colours.sum::<C64>()
            };
            (0..16).map(|n| term(n / 4, n % 4)).sum()
        })
    });

    let (slice, distance) = (domain.volume() / local[3], |x: usize, mu: usize| {
        (domain.origin()[mu] + x + dims[mu] - position[mu]) % dims[mu]
    });
    let mut own = vec![[C64::ZERO; CHANNELS]; momenta.len() * local[3]];
    domain.workers().fill(&mut own, |n| {
        let (p, t) = (momenta[n / local[3]], n % local[3]);
        let phase =
            |x: usize, k: usize| C64::cis(-TAU * f64::from(p[k]) * distance(x, k) as f64 / dims[k] as f64);
        let phases = [0, 1, 2].map(|k| (0..local[k]).map(|x| phase(x, k)).collect::<Vec<_>>());
        let mut sums = [C64::ZERO; CHANNELS];
        for (site, traces) in traces[t * slice..][..slice].iter().enumerate() {
            let phase: C64 = (0..3).zip(domain.coords(site)).map(|(k, x)| phases[k][x as usize]).product();
            sums.iter_mut().zip(traces).for_each(|(sum, trace)| *sum += phase * trace);
        }
        sums
    });

    let mut all = vec![[C64::ZERO; CHANNELS]; momenta.len() * dims[3]];
    for (n, sums) in own.into_iter().enumerate() {
        all[n / local[3] * dims[3] + distance(n % local[3], 3)] = sums;
    }
    domain.comm().sum(bytemuck::cast_slice_mut(&mut all));
    let named = |(n, (name, ..)): (usize, (_, Dirac, Dirac))| {
        (name, all.iter().map(|sums: &[C64; CHANNELS]| sums[n]).collect())
    };
    Correlators { channels: channels().into_iter().enumerate().map(named).collect(), momenta }
}
