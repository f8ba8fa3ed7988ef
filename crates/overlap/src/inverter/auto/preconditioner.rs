//! An approximate inverse of the operator, as a polynomial in the kernel.

use klover_fields::{Failure, Purpose, Spinors};
use klover_kernels::{Stencil, Update};
use nalgebra::{DMatrix, DVector};

use super::knob;
use crate::hermitian::Hermitian;

/// Σ c_k K^k with K = 1 − D / centre, whose spectrum lies about in the unit disc.
pub(super) struct Preconditioner {
    pub(super) coefficients: Vec<f64>,
}

fn power_step(x: &Hermitian, scale: f64) -> Update<'static, f32> {
    let centre = match x.kernel.action().stencil {
        Stencil::Wilson => 4.0,
        Stencil::Brillouin => knob("CENTRE", 1.2),
    };
    Update { scale: -scale / centre, ..Update::shifted(-centre) }
}

type Map<'a> = &'a dyn Fn(&Spinors<f32>) -> Result<Spinors<f32>, Failure>;

/// Products of the fields K^k v and U K^k v.
pub(super) struct Training {
    gram: DMatrix<f64>,
}

impl Training {
    pub(super) fn noise(x: &Hermitian) -> Spinors<f32> {
        Spinors::gaussian(x.kernel.space(), 4, 1, Purpose::Krylov)
    }

    pub(super) fn new(x: &Hermitian, degree: usize, massless: Map, v: Spinors<f32>) -> Result<Self, Failure> {
        let mut fields = vec![v];
        for k in 0..=degree {
            fields.push(massless(&fields[2 * k])?);
            if k < degree {
                let mut next = fields[0].like();
                x.pass(&mut next, &fields[2 * k], power_step(x, 1.0))?;
                fields.push(next);
            }
        }
        let mut gram = DMatrix::<f64>::zeros(fields.len(), fields.len());
        for (j, field) in fields.iter().enumerate() {
            for (i, products) in field.overlaps(&fields[..=j].iter().collect::<Vec<_>>()).iter().enumerate() {
                gram[(i, j)] = products.iter().map(|z| z.re).sum();
                gram[(j, i)] = gram[(i, j)];
            }
        }
        Ok(Self { gram: &gram / gram[(0, 0)] })
    }

    pub(super) fn add(&mut self, weight: f64, other: Self) {
        self.gram += other.gram * weight;
    }

    /// The best polynomial for the operator own + factor · massless.
    pub(super) fn fit(&self, own: f64, factor: f64) -> Preconditioner {
        let terms = self.gram.nrows() / 2;
        let images =
            DMatrix::from_fn(
                2 * terms,
                terms,
                |row, k| if row / 2 == k { [own, factor][row % 2] } else { 0.0 },
            );
        let normal = images.transpose() * &self.gram * &images;
        let right: DVector<f64> = images.transpose() * self.gram.column(0);
        let ridge = DMatrix::from_diagonal(&normal.diagonal()) * 1e-6;
        let solved = (normal + ridge).cholesky().map(|factors| factors.solve(&right));
        Preconditioner { coefficients: solved.map_or(vec![1.0], |c| c.as_slice().to_vec()) }
    }
}

impl Preconditioner {
    /// By Horner's rule, in two fields.
    pub(super) fn apply(&self, x: &Hermitian, psi: &Spinors<f32>) -> Result<Spinors<f32>, Failure> {
        let [lower @ .., second, top] = &self.coefficients[..] else { return Ok(psi.to()) };
        let (mut sum, mut next) = (psi.like(), psi.like());
        x.pass(&mut sum, psi, Update { own: *second, ..power_step(x, *top) })?;
        for &c in lower.iter().rev() {
            x.pass(&mut next, &sum, Update { extra: Some((c, psi)), ..power_step(x, 1.0) })?;
            std::mem::swap(&mut sum, &mut next);
        }
        Ok(sum)
    }
}
