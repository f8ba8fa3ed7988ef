//! An approximate inverse of the operator, as a polynomial in the kernel.
//!
//! The overlap operator and its kernel have nearly the same eigenvectors. The coefficients are those that best
//! invert the operator on random vectors, so they follow the field, ρ, the clover term and the mass by
//! themselves. A fixed polynomial needs no reductions and no passes but the kernel's.

use klover_fields::{Failure, Purpose, Spinors};
use klover_kernels::{Stencil, Update};
use nalgebra::DMatrix;

use crate::hermitian::Hermitian;

/// The degree, and the centre of the kernel's spectrum. Higher degrees save no iterations: the slowest modes
/// are those on which the two operators differ.
fn degree_and_centre(x: &Hermitian) -> (usize, f64) {
    if x.kernel.action().stencil == Stencil::Brillouin { (8, 1.2) } else { (13, 4.0) }
}

/// The pass for scale · K, where K = 1 − D / centre has its spectrum about in the unit disc.
fn times_k(x: &Hermitian, scale: f64) -> Update<'static, f32> {
    let centre = degree_and_centre(x).1;
    Update { scale: -scale / centre, ..Update::shifted(-centre) }
}

type Massless<'a> = &'a dyn Fn(&Spinors<f32>) -> Result<Spinors<f32>, Failure>;

/// The scalar products of v, D_0 v, K v, D_0 K v and so on, which give the fit for any mass.
pub(super) struct Training(DMatrix<f64>);

impl Training {
    pub(super) fn new(x: &Hermitian, massless: Massless) -> Result<Self, Failure> {
        let mut fields = vec![Spinors::gaussian(x.kernel.space(), 4, 1, Purpose::Krylov)];
        for k in 0..degree_and_centre(x).0 {
            let mut next = fields[0].like();
            x.pass(&mut next, &fields[2 * k], times_k(x, 1.0))?;
            fields.extend([massless(&fields[2 * k])?, next]);
        }
        fields.push(massless(&fields[fields.len() - 1])?);
        let row = |j: usize| fields[j].overlaps(&fields[..=j].iter().collect::<Vec<_>>());
        let rows: Vec<_> = (0..fields.len()).map(row).collect();
        let product = |i: usize, j: usize| rows[i.max(j)][i.min(j)].iter().map(|z| z.re).sum();
        Ok(Self(DMatrix::from_fn(fields.len(), fields.len(), product)))
    }

    /// The polynomial p with the least ‖v − (own + factor · D_0) p(K) v‖.
    pub(super) fn fit(&self, (own, factor): (f64, f64)) -> Preconditioner {
        let weight = |k: usize, field: usize| if field / 2 == k { [own, factor][field % 2] } else { 0.0 };
        let images = DMatrix::from_fn(self.0.nrows() / 2, self.0.nrows(), weight);
        let products = &images * &self.0;
        let mut normal = &products * images.transpose();
        // The ridge keeps rounding errors from turning into large coefficients.
        normal.set_diagonal(&(normal.diagonal() * (1.0 + 1e-6)));
        let solved = normal.cholesky().map(|factors| factors.solve(&products.column(0)));
        Preconditioner(solved.map_or(Vec::new(), |coefficients| coefficients.as_slice().to_vec()))
    }
}

/// Σ c_k K^k, or 1 if no fit was found.
pub(super) struct Preconditioner(Vec<f64>);

impl Preconditioner {
    /// By Horner's rule, in two fields.
    pub(super) fn apply(&self, x: &Hermitian, psi: &Spinors<f32>) -> Result<Spinors<f32>, Failure> {
        let [lower @ .., second, top] = &self.0[..] else { return Ok(psi.to()) };
        let (mut sum, mut next) = (psi.like(), psi.like());
        x.pass(&mut sum, psi, Update { own: *second, ..times_k(x, *top) })?;
        for &c in lower.iter().rev() {
            x.pass(&mut next, &sum, Update { extra: Some((c, psi)), ..times_k(x, 1.0) })?;
            std::mem::swap(&mut sum, &mut next);
        }
        Ok(sum)
    }
}
