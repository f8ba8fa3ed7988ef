//! Meson correlators C(t, p) = Σ_x exp(−2πi Σ_k p_k x_k / L_k) Tr[Γ† S₁(x) Γ' γ5 S₂(x)† γ5].

use klover_domain::Coords;
use klover_fields::{C64, Dirac};

use crate::{Correlators, Propagator};

const CHANNELS: usize = 8;

/// Names, "sink-source", with Γ and Γ'.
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

/// The one non-zero entry in each row of a product of γ matrices: its column and its value.
pub(crate) fn entries(matrix: Dirac) -> [(usize, C64); 4] {
    matrix.0.map(|row| row.into_iter().enumerate().find(|(_, z)| *z != C64::ZERO).unwrap_or_default())
}

/// The eight channels of S₁ and S₂, which have one source at `position` and may be the same. Collective.
pub fn mesons(
    [first, second]: [&Propagator; 2],
    position: Coords,
    max_momentum_squared: usize,
) -> Correlators {
    // The trace is Tr[A S₁ B S₂†], with A = γ5 Γ† and B = Γ' γ5.
    let g5 = Dirac::gamma5();
    let sides = channels().map(|(_, sink, source)| (entries(g5 * sink.adjoint()), entries(source * g5)));
    let names = channels().map(|(name, ..)| name);
    Correlators::project(first.domain(), (position, max_momentum_squared), names, |site| {
        let s = first.at(site);
        let r = if std::ptr::eq(first, second) { &s } else { &second.at(site) };
        sides.map(|(left, right)| {
            let term = |a: usize, c: usize| {
                let ((b, sink), (d, source)) = (left[a], right[c]);
                let colours = (0..9).map(|n| s[3 * c + n / 3][b][n % 3] * r[3 * d + n / 3][a][n % 3].conj());
                sink * source * colours.sum::<C64>()
            };
            (0..16).map(|n| term(n / 4, n % 4)).sum()
        })
    })
}
