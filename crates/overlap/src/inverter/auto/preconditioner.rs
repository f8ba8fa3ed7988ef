//! An approximate inverse of the operator, as a polynomial in the Wilson kernel.
//!
//! Both kernels and their overlap operators have nearly the same low modes, and Wilson's is the cheapest by far. The
//! coefficients are those that best invert the operator on a random vector, so they follow the field, ρ, the clover
//! term and the mass by themselves. A fixed polynomial needs no reductions and no passes but the kernel's.
//!
//! Brannick et al., arXiv:1410.7170, precondition the overlap operator with Wilson's.

use klover_fields::{Failure, Purpose, Spinors, Term};
use klover_kernels::Update;
use klover_solvers::Basis;
use nalgebra::DMatrix;

use crate::hermitian::Hermitian;
use crate::inverter::equation::Shift;

/// The terms of the polynomial, a multiple of 4. More save few iterations: the slowest modes are those on which the
/// two operators differ.
const TERMS: usize = 16;

/// The centre of the Wilson kernel's spectrum.
const CENTRE: f64 = 4.0;

/// The share by which the fit's diagonal is raised. It keeps rounding errors from turning into large coefficients.
const RIDGE: f64 = 1e-6;

/// The pass out = scale · K in, to be extended. K = 1 − D / centre has its spectrum about in the unit disc.
fn times_k(scale: f64) -> Update<'static, f32> {
    Update { scale: -scale / CENTRE, ..Update::shifted(-CENTRE) }
}

/// Any pass of the Wilson kernel.
fn pass(
    x: &Hermitian,
    out: &mut Spinors<f32>,
    input: &Spinors<f32>,
    update: Update<f32>,
) -> Result<(), Failure> {
    x.pulse.check()?;
    x.kernel.apply_wilson(out, input, &update);
    Ok(())
}

type Massless<'a> = &'a dyn Fn(&Spinors<f32>) -> Result<Spinors<f32>, Failure>;

/// The scalar products of v, D_0 v, K v, D_0 K v and so on, which give the fit for any mass.
#[derive(Clone)]
pub(super) struct Training(DMatrix<f64>);

impl Training {
    pub(super) fn new(x: &Hermitian, massless: Massless) -> Result<Self, Failure> {
        // D_0 costs the same for four vectors as for one, so source s of block n holds K^(4n + s) v.
        let mut power = Spinors::gaussian(x.kernel.space(), 4, 1, |_| Purpose::Krylov(0));
        let mut next = power.like();
        let mut blocks = Vec::new();
        for _ in 0..TERMS / 4 {
            let mut block = Spinors::zeros(power.space(), 4);
            for source in 0..4 {
                let only = Vec::from_iter((0..4).map(|s| f64::from(s == source)));
                block.assign(&[Term::old(1.0), power.times(&only)]);
                pass(x, &mut next, &power, times_k(1.0))?;
                std::mem::swap(&mut power, &mut next);
            }
            let image = massless(&block)?;
            blocks.extend([block, image]);
        }
        let products = Basis::from_blocks(blocks).gram();
        // Field 2k is K^k v, and field 2k + 1 its image, which lies one block further.
        let place = |field: usize| {
            let power = field / 2;
            let block = 2 * (power / 4) + field % 2;
            4 * block + power % 4
        };
        Ok(Self(DMatrix::from_fn(2 * TERMS, 2 * TERMS, |i, j| products[(place(i), place(j))].re)))
    }

    pub(super) fn numbers(&self) -> &[f64] {
        self.0.as_slice()
    }

    /// From the start of a list, whose rest is given back.
    pub(super) fn from_numbers(numbers: &[f64]) -> Option<(Self, &[f64])> {
        let (own, rest) = numbers.split_at_checked((2 * TERMS).pow(2))?;
        Some((Self(DMatrix::from_column_slice(2 * TERMS, 2 * TERMS, own)), rest))
    }

    /// The polynomial p with the least ‖v − D_m p(K) v‖, where `shift` gives D_m in terms of D_0.
    pub(super) fn fit(&self, shift: Shift) -> Preconditioner {
        let Shift { own, factor } = shift;
        let weight = |k: usize, field: usize| if field / 2 == k { [own, factor][field % 2] } else { 0.0 };
        let images = DMatrix::from_fn(self.0.nrows() / 2, self.0.nrows(), weight);
        let products = &images * &self.0;
        let mut normal = &products * images.transpose();
        normal.set_diagonal(&(normal.diagonal() * (1.0 + RIDGE)));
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
        let mut sum = psi.like();
        let mut next = psi.like();
        pass(x, &mut sum, psi, Update { own: *second, ..times_k(*top) })?;
        for &c in lower.iter().rev() {
            pass(x, &mut next, &sum, Update { extra: Some((c, psi)), ..times_k(1.0) })?;
            std::mem::swap(&mut sum, &mut next);
        }
        Ok(sum)
    }
}
