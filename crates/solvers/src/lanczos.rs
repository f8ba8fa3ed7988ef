//! The extreme eigenvalues of a Hermitian operator.

use klover_fields::{Failure, Operator, Real, Spinors, Term};

use crate::quotients;

/// One Lanczos recursion per source, in three fields.
///
/// Nothing is reorthogonalised: rounding then repeats converged Ritz values, but never moves the extreme ones.
pub struct Lanczos<T: Real> {
    /// The last two vectors, not normalised, with their norms.
    current: (Spinors<T>, Vec<f64>),
    previous: (Spinors<T>, Vec<f64>),
    /// For each source, the diagonal entries of its tridiagonal matrix, each with the entry that follows it.
    matrices: Vec<Vec<(f64, f64)>>,
}

impl<T: Real> Lanczos<T> {
    /// Starts from the given vectors.
    pub fn new(start: Spinors<T>) -> Self {
        let (width, norms) = (start.width(), start.norms());
        let previous = (Spinors::zeros(start.space(), width), vec![0.0; width]);
        Self { current: (start, norms), previous, matrices: vec![Vec::new(); width] }
    }

    /// One more application of `a`.
    pub fn step(&mut self, a: &dyn Operator<T>) -> Result<(), Failure> {
        let ((current, norms), (previous, old_norms)) = (&self.current, &mut self.previous);
        let image = a.of(current)?;
        let unit = quotients(&vec![1.0; norms.len()], norms);
        let alpha: Vec<_> =
            current.dot(&image).iter().zip(&unit).map(|(dot, unit)| dot.re * unit * unit).collect();
        let terms = [
            image.times(&unit),
            current.times(&quotients(&alpha, norms)).negated(),
            Term::old(&quotients(norms, old_norms)).negated(),
        ];
        *old_norms = previous.assign_with_norms(&terms).iter().map(|norm| norm.sqrt()).collect();
        // A source whose Krylov space is exhausted keeps the matrix that it has.
        for s in (0..norms.len()).filter(|&s| unit[s] != 0.0) {
            self.matrices[s].push((alpha[s], old_norms[s]));
        }
        std::mem::swap(&mut self.current, &mut self.previous);
        Ok(())
    }

    /// The least and the greatest Ritz value of each source. They lie within the spectrum.
    pub fn extremes(&self) -> Vec<[f64; 2]> {
        self.matrices.iter().map(|matrix| [1, matrix.len()].map(|rank| eigenvalue(matrix, rank))).collect()
    }
}

/// The `rank`-th eigenvalue from below of a tridiagonal matrix, by bisection on Sturm's count.
fn eigenvalue(matrix: &[(f64, f64)], rank: usize) -> f64 {
    let bound =
        3.0 * crate::worst(&matrix.iter().map(|(alpha, beta)| alpha.abs() + beta).collect::<Vec<_>>());
    let (mut low, mut high) = (-bound, bound);
    for _ in 0..64 {
        let middle = 0.5 * (low + high);
        let (mut coupling, mut below) = (0.0, 0);
        for &(alpha, beta) in matrix {
            let pivot = alpha - middle - coupling;
            below += usize::from(pivot < 0.0);
            coupling = beta * beta / if pivot == 0.0 { f64::MIN_POSITIVE } else { pivot };
        }
        *(if below >= rank { &mut high } else { &mut low }) = middle;
    }
    0.5 * (low + high)
}
