//! The extreme eigenvalues of a Hermitian operator.
//!
//! Lanczos, J. Res. Natl. Bur. Stand. 45 (1950) 255.

use klover_fields::{Failure, Operator, Real, Spinors, Term};

use crate::{quotients, reciprocals, roots, worst};

/// Each halves the interval, so these leave less than the last bit of a double.
const BISECTIONS: usize = 64;

/// One Lanczos recursion per source, in three fields.
///
/// Nothing is reorthogonalised: rounding then repeats converged Ritz values, but never moves the extreme ones.
pub struct Lanczos<T: Real> {
    current: Vector<T>,
    previous: Vector<T>,
    /// The tridiagonal matrix of each source.
    matrices: Vec<Vec<Row>>,
}

/// A Lanczos vector, which is not normalised.
struct Vector<T: Real> {
    field: Spinors<T>,
    norms: Vec<f64>,
}

/// A diagonal entry, and the entry that follows it.
#[derive(Clone, Copy)]
struct Row {
    alpha: f64,
    beta: f64,
}

impl<T: Real> Lanczos<T> {
    /// Starts from the given vectors.
    pub fn new(start: Spinors<T>) -> Self {
        let width = start.width();
        Self {
            previous: Vector { field: Spinors::zeros(start.space(), width), norms: vec![0.0; width] },
            current: Vector { norms: start.norms(), field: start },
            matrices: vec![Vec::new(); width],
        }
    }

    /// One more application of `a`.
    pub fn step(&mut self, a: &dyn Operator<T>) -> Result<(), Failure> {
        let Self { current, previous, matrices } = self;
        let image = a.of(&current.field)?;
        let unit = reciprocals(&current.norms);
        let products = current.field.dot(&image);
        let alpha: Vec<_> = products.iter().zip(&unit).map(|(dot, unit)| dot.re * unit * unit).collect();
        let terms = [
            image.times(&unit),
            current.field.times(&quotients(&alpha, &current.norms)).negated(),
            Term::old(&quotients(&current.norms, &previous.norms)).negated(),
        ];
        // The next vector takes the place of the previous one.
        let next = previous;
        next.norms = roots(&next.field.assign_with_norms(&terms));
        // A source whose Krylov space is exhausted keeps the matrix that it has.
        for s in (0..unit.len()).filter(|&s| unit[s] != 0.0) {
            matrices[s].push(Row { alpha: alpha[s], beta: next.norms[s] });
        }
        std::mem::swap(current, next);
        Ok(())
    }

    /// The least and the greatest Ritz value of each source. They lie within the spectrum.
    pub fn extremes(&self) -> Vec<[f64; 2]> {
        self.matrices.iter().map(|matrix| [eigenvalue(matrix, 1), eigenvalue(matrix, matrix.len())]).collect()
    }
}

/// The `rank`-th eigenvalue from below of a tridiagonal matrix, by bisection.
fn eigenvalue(matrix: &[Row], rank: usize) -> f64 {
    // A row has three entries, so this is beyond Gershgorin's discs.
    let mut high = 3.0 * worst(&Vec::from_iter(matrix.iter().map(|row| row.alpha.abs() + row.beta)));
    let mut low = -high;
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (low + high);
        if eigenvalues_below(matrix, middle) >= rank {
            high = middle;
        } else {
            low = middle;
        }
    }
    0.5 * (low + high)
}

/// Sturm's count: the negative pivots of the matrix less `level`.
fn eigenvalues_below(matrix: &[Row], level: f64) -> usize {
    let mut coupling = 0.0;
    let mut count = 0;
    for row in matrix {
        let pivot = row.alpha - level - coupling;
        count += usize::from(pivot < 0.0);
        coupling = row.beta * row.beta / if pivot == 0.0 { f64::MIN_POSITIVE } else { pivot };
    }
    count
}
