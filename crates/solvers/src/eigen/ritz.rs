//! The dense steps of an eigensolver.

use klover_fields::{C64, Failure, Spinors};
use nalgebra::DMatrix;

use crate::Basis;

/// QR iterations for each eigenvalue, of which a few are the rule.
const MOST_QR_ITERATIONS: usize = 100;

/// Three passes mend any condition number that double precision holds. The rest are for dependent vectors.
const MOST_PASSES: usize = 8;

/// Products that are this near to the unit matrix need only one more pass.
const NEARLY_UNIT: f64 = 0.5;

/// For each vector, a shift above the rounding of the products, so that Cholesky's factor always exists.
const SHIFT: f64 = 1e-14;

/// The ascending eigenvalues of a Hermitian matrix, and its eigenvectors as columns.
pub fn diagonalised(matrix: DMatrix<C64>) -> Result<(Vec<f64>, DMatrix<C64>), Failure> {
    if !matrix.iter().all(|entry| entry.is_finite()) {
        return Err(not_finite());
    }
    let size = matrix.nrows();
    let eigen = matrix.try_symmetric_eigen(f64::EPSILON, MOST_QR_ITERATIONS * size).ok_or_else(not_finite)?;
    let mut order = Vec::from_iter(0..size);
    order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
    Ok((order.iter().map(|&n| eigen.eigenvalues[n]).collect(), eigen.eigenvectors.select_columns(&order)))
}

fn not_finite() -> Failure {
    Failure::Operator("the eigensolver met numbers that are not finite".into())
}

/// Makes the vectors orthonormal by Cholesky's factor of their products, which leaves each in the span of itself
/// and those before. A pass squares the condition number, so it is repeated until that was near 1. Vectors that
/// depend on the others are replaced by their rounding errors, which are as good a start as any. Collective.
pub(super) fn orthonormalise(vectors: &mut Basis<f64>) -> Result<(), Failure> {
    let size = vectors.count();
    let unit = DMatrix::<C64>::identity(size, size);
    for _ in 0..MOST_PASSES {
        let products = vectors.gram();
        let scales = products.diagonal().map(|square| square.re.sqrt().recip());
        let scaled = DMatrix::from_fn(size, size, |i, j| products[(i, j)] * scales[i] * scales[j]);
        let is_last = (&scaled - &unit).norm() < NEARLY_UNIT;
        let shift = if is_last { 0.0 } else { SHIFT * size as f64 };
        let factor = (scaled + unit.scale(shift)).cholesky().ok_or_else(not_finite)?.unpack();
        let inverse = factor.solve_lower_triangular(&unit).ok_or_else(not_finite)?;
        vectors.rotate(&DMatrix::from_fn(size, size, |i, j| inverse[(j, i)].conj() * scales[i]));
        if is_last {
            return Ok(());
        }
    }
    Err(not_independent())
}

/// What a block adds to some orthonormal `vectors`, made orthonormal. Collective.
pub(super) fn orthonormalise_against(
    vectors: &Basis<f64>,
    block: Spinors<f64>,
) -> Result<Spinors<f64>, Failure> {
    let mut new = Basis::from_blocks(vec![block]);
    orthonormalise(&mut new)?;
    if vectors.count() == 0 {
        return Ok(new.blocks.remove(0));
    }
    for _ in 0..MOST_PASSES {
        let components = vectors.components(&new.blocks[0]);
        vectors.add_to(&mut new.blocks[0], &-&components, false);
        orthonormalise(&mut new)?;
        if components.norm() < NEARLY_UNIT {
            return Ok(new.blocks.remove(0));
        }
    }
    Err(not_independent())
}

fn not_independent() -> Failure {
    Failure::Operator("the eigensolver's vectors are not independent".into())
}
