//! A polynomial in the Wilson-clover kernel, and its fit.

use klover_fields::{Failure, Spinors, Term};
use klover_kernels::Update;
use klover_solvers::Basis;
use nalgebra::DVector;

use super::groundwork::WilsonClover;
use crate::inverter::auto::system::System;

/// An operator of so many Wilson passes is dear.
const DEAR: f64 = 40.0;

/// The terms of the polynomial. The more it saves of a dear operator, the more are worth their cost. Beyond these they
/// save little: the slowest modes are those on which the kernel differs from the operator.
pub(super) fn terms(system: &System) -> usize {
    if system.cost() < DEAR { 16 } else { 22 }
}

/// The centre of the Wilson kernel's spectrum.
const CENTRE: f64 = 4.0;

/// The share by which the fit's diagonal is raised. It keeps rounding errors from turning into large coefficients.
const RIDGE: f64 = 1e-6;

/// The pass out = scale · K in, to be extended. K = 1 − D_W / centre has its spectrum about in the unit disc.
fn times_k(scale: f64) -> Update<'static, f32> {
    Update { scale: -scale / CENTRE, ..Update::shifted(-CENTRE) }
}

/// Σ c_k K^k, with at least two terms.
pub(super) struct Polynomial(Vec<f64>);

impl Polynomial {
    /// The p, and the factor β, with the least ‖target − p(K) start − β other‖. Each of the three holds one vector four
    /// times. If there is no such fit, p is 1.
    pub(super) fn fit(
        kernel: &WilsonClover,
        terms: usize,
        target: &Spinors<f32>,
        start: Spinors<f32>,
        other: Option<&Spinors<f32>>,
    ) -> Result<(Self, f64), Failure> {
        // The target comes first, then the powers, four to a block.
        let mut blocks =
            Vec::from_iter((0..(terms + 2).div_ceil(4)).map(|_| Spinors::zeros(start.space(), 4)));
        let mut put = |place: usize, vector: &Spinors<f32>| {
            let only = Vec::from_iter((0..4).map(|s| f64::from(s == place % 4)));
            blocks[place / 4].assign(&[Term::old(1.0), vector.times(&only)]);
        };
        put(0, target);
        other.inspect(|other| put(terms + 1, other));
        let mut power = start;
        let mut next = power.like();
        put(1, &power);
        for place in 2..=terms {
            kernel.pass(&mut next, &power, times_k(1.0))?;
            std::mem::swap(&mut power, &mut next);
            put(place, &power);
        }
        let products = Basis::from_blocks(blocks).gram().map(|product| product.re);
        let unknowns = terms + usize::from(other.is_some());
        let mut normal = products.view((1, 1), (unknowns, unknowns)).into_owned();
        normal.set_diagonal(&(normal.diagonal() * (1.0 + RIDGE)));
        let right = DVector::from_fn(unknowns, |row, _| products[(row + 1, 0)]);
        let solved = normal.cholesky().map(|factors| factors.solve(&right));
        Ok(match solved.filter(|solved| solved.iter().all(|number| number.is_finite())) {
            Some(solved) => {
                (Self(solved.as_slice()[..terms].to_vec()), solved.get(terms).copied().unwrap_or(0.0))
            }
            None => (Self(vec![1.0, 0.0]), 0.0),
        })
    }

    /// By Horner's rule, in two fields.
    pub(super) fn apply(&self, kernel: &WilsonClover, psi: &Spinors<f32>) -> Result<Spinors<f32>, Failure> {
        let [lower @ .., second, top] = &self.0[..] else { unreachable!("there are two terms") };
        let mut sum = psi.like();
        let mut next = psi.like();
        kernel.pass(&mut sum, psi, Update { own: *second, ..times_k(*top) })?;
        for &c in lower.iter().rev() {
            kernel.pass(&mut next, &sum, Update { extra: Some((c, psi)), ..times_k(1.0) })?;
            std::mem::swap(&mut sum, &mut next);
        }
        Ok(sum)
    }
}
