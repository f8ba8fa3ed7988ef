//! The nucleon N = ε_abc (u_a^T Cγ5 d_b) u_c, of three quarks with one mass.
//!
//! With A = Cγ5, Greek indices for spin and Latin ones for colour, and primes at the source, ⟨N_γ N̄_γ'⟩ is
//!
//! ```text
//! ε_abc ε_a'b'c' A_αβ A*_α'β' S^bb'_ββ' (S^aa'_αα' S^cc'_γγ' − S^ac'_αγ' S^ca'_γα')
//! ```
//!
//! With D = A S A† for the d quark, and products and traces in spin alone, that is
//!
//! ```text
//! ε_abc ε_a'b'c' (Tr[S^aa' (D^bb')^T] S^cc' − S^ca' (D^bb')^T S^ac')
//! ```

use klover_domain::Coords;
use klover_fields::{C64, Dirac};

use crate::gamma::Gamma;
use crate::{Correlators, Propagator, SpinColour};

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
///
/// # Panics
/// If the position is off the lattice, or the propagator is not whole. `klover::nucleon` returns these as errors.
pub fn nucleon(
    propagator: &Propagator,
    position: Coords,
    max_momentum_squared: usize,
    antiperiodic: bool,
) -> Correlators {
    let domain = propagator.domain();
    let [_, gamma_y, _, gamma_t] = Dirac::gammas();
    let charge_conjugation = gamma_y * gamma_t;
    let diquark = charge_conjugation * Dirac::gamma5();
    let a = Gamma::new(diquark);
    let a_adjoint = Gamma::new(diquark.adjoint());
    let names = ["nucleon_plus", "nucleon_minus"];
    Correlators::project(domain, position, max_momentum_squared, names, |site| {
        let s = propagator.at(site);
        let spins = diagonal(&s, &(&a * &s * &a_adjoint).product());
        let sign = if antiperiodic && domain.global_coords(site)[3] < position[3] { -1.0 } else { 1.0 };
        // γ_t is diag(1, 1, −1, −1).
        [(spins[0] + spins[1]) * sign, (spins[2] + spins[3]) * sign]
    })
}

/// ⟨N_γ N̄_γ⟩ for each spin γ, from S and D at one site. Here a0 stands for a'.
fn diagonal(SpinColour(s): &SpinColour, SpinColour(d): &SpinColour) -> [C64; 4] {
    let d_transposed = d.map(|row| row.map(Dirac::transpose));
    let mut spins = [C64::ZERO; 4];
    for ([a, b, c], sink_sign) in EPSILON {
        for ([a0, b0, c0], source_sign) in EPSILON {
            let closed: C64 = diagonal_of_product(&s[a][a0], &d_transposed[b][b0]).iter().sum();
            let exchanged = diagonal_of_product(&(s[c][a0] * d_transposed[b][b0]), &s[a][c0]);
            for gamma in 0..4 {
                let direct = closed * s[c][c0].0[gamma][gamma];
                spins[gamma] += (direct - exchanged[gamma]) * (sink_sign * source_sign);
            }
        }
    }
    spins
}

#[inline]
fn diagonal_of_product(Dirac(left): &Dirac, Dirac(right): &Dirac) -> [C64; 4] {
    std::array::from_fn(|alpha| (0..4).map(|beta| left[alpha][beta] * right[beta][alpha]).sum())
}
