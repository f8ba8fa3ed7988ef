//! The lowest modes of D_0†D_0, their chiralities, and the index, whose theorem at a finite lattice spacing is
//! that of Hasenfratz, Laliena and Niedermayer, hep-lat/9801021.
//!
//! They are taken as eigenvectors of H = γ5 D_0. With an exact sign, a zero mode has the chirality ±1, and the
//! other eigenvalues of H come in pairs ±μ with the chiralities ±μ / 2ρ.

use klover_fields::Failure;
use klover_solvers::{Eigenpairs, TIE, diagonalised};

/// The least size of a zero mode's chirality.
const CHIRAL: f64 = 0.9;

/// The lowest modes of D_0†D_0.
#[derive(Debug, Clone, PartialEq)]
pub struct Modes {
    /// Ascending.
    pub eigenvalues: Vec<f64>,
    /// ⟨v, γ5 v⟩. Within a multiplet they ascend.
    pub chiralities: Vec<f64>,
    /// n₊ − n₋, or why it is unknown.
    pub index: Result<i64, String>,
}

impl Modes {
    /// The first `count` of some eigenpairs of H, whose sign function errs by at most `sign_error`. Collective.
    pub fn of(pairs: &Eigenpairs, count: usize, rho: f64, sign_error: f64) -> Result<Self, Failure> {
        let gamma5 = pairs.vectors.projected(|block| Ok::<_, Failure>(block.gamma5()))?;
        let mut order = Vec::from_iter(0..pairs.values.len());
        order.sort_by(|&a, &b| pairs.values[a].total_cmp(&pairs.values[b]));
        // Where H leaves the vectors open, γ5 decides.
        let mut chiralities = vec![0.0; order.len()];
        for members in order.chunk_by(|&a, &b| pairs.values[b] - pairs.values[a] <= TIE) {
            let values = diagonalised(gamma5.select_rows(members).select_columns(members))?.0;
            members.iter().zip(values).for_each(|(&member, value)| chiralities[member] = value);
        }
        let sizes: Vec<_> = pairs.values.iter().map(|value| value.abs()).collect();
        let mut first = 0;
        for multiplet in sizes.chunk_by(|a, b| b - a <= TIE) {
            chiralities[first..first + multiplet.len()].sort_by(f64::total_cmp);
            first += multiplet.len();
        }
        chiralities.truncate(count);
        let index = index(&sizes[..count], &chiralities, rho * sign_error);
        Ok(Self { eigenvalues: sizes[..count].iter().map(|size| size * size).collect(), chiralities, index })
    }
}

/// The index of the operator with the exact sign, if the ascending `sizes` |μ| prove it.
///
/// By Weyl's inequality no μ is further than `shift` from its exact value. So every zero mode is among those
/// within `shift` of zero, and a gap of twice that after them shows that they hold no half of a pair. The modes
/// alone would not do: a mode of X that the approximation misses takes a zero mode away without a trace.
fn index(sizes: &[f64], chiralities: &[f64], shift: f64) -> Result<i64, String> {
    let count = sizes.len();
    let blur = shift + TIE;
    let zeros = sizes.partition_point(|&size| size <= blur);
    let are_chiral = chiralities[..zeros].iter().all(|chirality| chirality.abs() > CHIRAL);
    if are_chiral && zeros == count {
        return Err(format!("all {count} modes are zero modes, and there may be more; raise modes.count"));
    }
    if !are_chiral || (zeros > 0 && sizes[zeros] - sizes[zeros - 1] <= 2.0 * blur) {
        return Err(format!(
            "the sign function is too poor to tell zero modes from the rest, since it may move an eigenvalue of \
             D_0 by {shift:.1e}; raise sign.order or sign.exact_modes"
        ));
    }
    Ok(chiralities[..zeros].iter().map(|chirality| chirality.signum() as i64).sum())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_index_needs_chiral_modes_below_a_gap_that_the_error_cannot_close() {
        let (sizes, chiralities) = ([1e-4, 2e-4, 3e-4, 0.1, 0.1], [-1.0, 0.99, -0.99, -0.05, 0.05]);
        assert_eq!(index(&sizes, &chiralities, 1e-3), Ok(-1));
        assert_eq!(index(&sizes[3..], &chiralities[3..], 0.09), Ok(0));
        for shift in [0.06, 0.2, 1.5e-4] {
            assert!(index(&sizes, &chiralities, shift).unwrap_err().contains("too poor"));
        }
        assert!(index(&sizes[..3], &chiralities[..3], 1e-3).unwrap_err().contains("modes.count"));
    }
}
