//! The nucleon N = ε_abc (u_a^T Cγ5 d_b) u_c, of three quarks with one mass.
//!
//! With A = Cγ5, Greek indices for spin and Latin ones for colour, and primes at the source, ⟨N_γ N̄_γ'⟩ is
//!
//! ```text
//! ε_abc ε_a'b'c' A_αβ A*_α'β' S^bb'_ββ' (S^aa'_αα' S^cc'_γγ' − S^ac'_αγ' S^ca'_γα')
//! ```

use klover_domain::Coords;
use klover_fields::{C64, Dirac, Spinor};

use crate::mesons::entries;
use crate::{Correlators, Propagator};

/// The non-zero entries of ε.
const EPSILON: [([usize; 3], f64); 6] = [
    ([0, 1, 2], 1.0),
    ([1, 2, 0], 1.0),
    ([2, 0, 1], 1.0),
    ([0, 2, 1], -1.0),
    ([2, 1, 0], -1.0),
    ([1, 0, 2], -1.0),
];

/// The channels `nucleon_plus` and `nucleon_minus`: the traces with (1 ± γ_t)/2. Collective.
///
/// If the quarks are `antiperiodic`, each of the three changes sign on its way forward through the boundary.
/// That sign is removed, so that the correlators do not depend on how far the source is from there.
pub fn nucleon(
    propagator: &Propagator,
    position: Coords,
    max_momentum_squared: usize,
    antiperiodic: bool,
) -> Correlators {
    let domain = propagator.domain();
    // C = γ_y γ_t.
    let diquark = entries(Dirac::gamma(1) * Dirac::gamma(3) * Dirac::gamma5());
    let names = ["nucleon_plus", "nucleon_minus"];
    Correlators::project(domain, (position, max_momentum_squared), names, |site| {
        let spins = diagonal(&propagator.at(site), &diquark);
        let sign = if antiperiodic && domain.global_coords(site)[3] < position[3] { -1.0 } else { 1.0 };
        // γ_t is diag(1, 1, −1, −1).
        [(spins[0] + spins[1]) * sign, (spins[2] + spins[3]) * sign]
    })
}

/// ⟨N_γ N̄_γ⟩ for each spin γ, from the propagator's `columns` at one site.
fn diagonal(columns: &[Spinor; 12], diquark: &[(usize, C64); 4]) -> [C64; 4] {
    let block =
        |sink: usize, source: usize| Dirac::from_fn(|row, column| columns[3 * column + source][row][sink]);
    let s: [[Dirac; 3]; 3] = std::array::from_fn(|sink| std::array::from_fn(|source| block(sink, source)));
    // A S A†.
    let down = s.map(|row| {
        row.map(|s| {
            Dirac::from_fn(|row, column| {
                let ((sink, left), (source, right)) = (diquark[row], diquark[column]);
                left * s.0[sink][source] * right.conj()
            })
        })
    });
    let dot = |x: &[C64; 4], y: &[C64; 4]| x.iter().zip(y).map(|(x, y)| x * y).sum::<C64>();
    let mut spins = [C64::ZERO; 4];
    for ([a, b, c], sink_sign) in EPSILON {
        for ([a0, b0, c0], source_sign) in EPSILON {
            let down = &down[b][b0].0;
            let closed: C64 = (0..4).map(|alpha| dot(&down[alpha], &s[a][a0].0[alpha])).sum();
            for gamma in 0..4 {
                let exchanged: C64 = (0..4)
                    .map(|alpha| dot(&down[alpha], &s[c][a0].0[gamma]) * s[a][c0].0[alpha][gamma])
                    .sum();
                spins[gamma] += (closed * s[c][c0].0[gamma][gamma] - exchanged) * (sink_sign * source_sign);
            }
        }
    }
    spins
}
