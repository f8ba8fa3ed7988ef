//! Where the wanted eigenvalues end.

/// Eigenvalues whose sizes differ by no more than this form one multiplet. That covers the splitting of an
/// exact degeneracy by links in single precision.
pub const TIE: f64 = 1e-6;

/// Whether the eigenvalue `other` of A² lies below `square`, or so little above that both are of one multiplet.
pub(super) fn are_tied(square: f64, other: f64) -> bool {
    other.max(0.0).sqrt() - square.max(0.0).sqrt() <= TIE
}

/// The widest gap is looked for among so many, from the end of the wanted multiplet.
const GAPS_TRIED: usize = 4;

/// Two places in the ascending eigenvalues of A².
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(super) struct Cut {
    /// The count that was asked for, raised to the end of its multiplet. Part of a multiplet would be an
    /// arbitrary part.
    pub(super) kept: usize,
    /// The widest gap at or shortly after that. The vectors before it span a space that A leaves in itself,
    /// also where +λ and −λ' are nearly equal in size.
    pub(super) converged: usize,
}

impl Cut {
    pub(super) fn of(squares: &[f64], count: usize) -> Self {
        let gap = |n: usize| squares[n].max(0.0).sqrt() - squares[n - 1].max(0.0).sqrt();
        let kept = (count..squares.len()).find(|&n| gap(n) > TIE).unwrap_or(squares.len());
        // Each further vector must be worth its cost.
        let worth = |n: usize| gap(n) / 2_f64.powi((n - kept) as i32);
        let converged = (kept..squares.len()).take(GAPS_TRIED).max_by(|&a, &b| worth(a).total_cmp(&worth(b)));
        Self { kept, converged: converged.unwrap_or(kept) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_never_divides_a_multiplet() {
        let squares = [0.0, 0.1, 0.1, 0.1 + 1e-7, 0.2, 0.2001, 0.3, 0.3].map(|size: f64| size * size);
        let cuts = [1, 2, 4, 5, 7].map(|count| Cut::of(&squares, count)).map(|cut| (cut.kept, cut.converged));
        assert_eq!(cuts, [(1, 1), (4, 4), (4, 4), (5, 6), (8, 8)]);
    }
}
