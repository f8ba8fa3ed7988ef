//! The clover term of Sheikholeslami and Wohlert, Nucl. Phys. B 259 (1985) 572.
//!
//! Within each chirality, −(c_SW / 2) Σ σ_μν F_μν = Σ_k σ_k ⊗ M_k, with three colour matrices M_k.

use klover_fields::{Buffer, C64, Dirac, Links, Matrix, PAULI, PLANES};

use crate::colour::{Link, round_link};

/// M_k for the upper chirality, then for the lower one.
pub(crate) type Clover<T> = [Link<T>; 6];

pub(crate) fn clover_term(links: &Links, c_sw: f64) -> Buffer<Clover<f64>> {
    let domain = links.domain();
    let weights = PLANES.map(|(mu, nu)| {
        let sigma = Dirac::sigma(mu, nu).in_memory().0;
        std::array::from_fn::<C64, 6, _>(|n| {
            let (corner, pauli) = (n / 3 * 2, PAULI[n % 3]);
            let trace: C64 =
                (0..4).map(|e| pauli[e % 2][e / 2] * sigma[corner + e / 2][corner + e % 2]).sum();
            trace * (-c_sw / 4.0)
        })
    });
    let mut term = Buffer::zeros(domain.workers(), domain.volume());
    domain.workers().fill(&mut term, |site| {
        let strengths = PLANES.map(|(mu, nu)| links.field_strength(site, mu, nu));
        let matrix =
            |n: usize| (0..6).fold(Matrix::ZERO, |sum, plane| sum + strengths[plane] * weights[plane][n]);
        std::array::from_fn(|n| round_link(matrix(n)))
    });
    term
}
