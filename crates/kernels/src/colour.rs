//! The steps that stencils are made of: colour multiplication and Dirac matrices, on registers.
//!
//! A *column* is one part of each of a block's six rows. Functions take the address of a block, and the
//! `lane` at which the part begins. They are sound if the processor has `V` and the addresses are valid.

use bytemuck::Pod;
use klover_domain::Workers;
use klover_fields::simd::{BLOCK, ROW, Vector, prefetch};
use klover_fields::{Buffer, Matrix, Real};

/// Three colours × (re, im).
pub(crate) type Column<V> = [V; 6];

/// A colour matrix by row, column and re/im.
pub(crate) type Link<T> = [T; 18];

pub(crate) fn round_link<T: Real>(matrix: Matrix) -> Link<T> {
    bytemuck::cast::<_, Link<f64>>(matrix).map(T::round)
}

/// Matrices in single precision, from the same in double.
pub(crate) fn rounded<A: Pod, B: Pod>(workers: &Workers, double: &[A]) -> Buffer<B> {
    let numbers = bytemuck::cast_slice::<A, f64>(double);
    let mut single = Buffer::zeros(workers, double.len());
    workers.fill(bytemuck::cast_slice_mut(&mut single), |n| numbers[n] as f32);
    single
}

/// Repeats `$body` with `$index` as a constant, where the compiler might leave a loop.
macro_rules! unroll {
    ($index:ident in [$($value:literal),*] $body:block) => {
        $({ #[allow(non_upper_case_globals)] const $index: usize = $value; $body })*
    };
}
pub(crate) use unroll;

/// Runs `$body` for the first lane of each register in `$lanes`.
macro_rules! each_part {
    ($lane:ident in $first:expr, $end:expr => $body:block) => {{
        let mut $lane = $first;
        while $lane < $end {
            $body
            $lane += V::LANES;
        }
    }};
}
pub(crate) use each_part;

/// Runs `$body` as a [`Vector::stage`].
macro_rules! stage {
    ($body:expr) => {
        V::stage(
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use stage;

/// Repeats `$body` for the six components of a column.
macro_rules! each_component {
    ($index:ident => $body:expr) => {
        $crate::colour::unroll!($index in [0, 1, 2, 3, 4, 5] { $body; })
    };
}
pub(crate) use each_component;

/// The column with the components `$value`.
macro_rules! components {
    ($index:ident => $value:expr) => {
        $crate::colour::components!(@ $index, $value, 0 1 2 3 4 5)
    };
    (@ $index:ident, $value:expr, $($n:literal)*) => {
        [$({ #[allow(non_upper_case_globals)] const $index: usize = $n; $value }),*]
    };
}
pub(crate) use components;

#[inline(always)]
pub(crate) unsafe fn load<V: Vector>(block: *const V::Real, component: usize, lane: usize) -> V {
    // SAFETY: see the module.
    unsafe { V::load(block.add(component * ROW + lane)) }
}

#[inline(always)]
pub(crate) unsafe fn store<V: Vector>(block: *mut V::Real, component: usize, lane: usize, value: V) {
    // SAFETY: see the module.
    unsafe { value.store(block.add(component * ROW + lane)) }
}

#[inline(always)]
pub(crate) unsafe fn constant<V: Vector>(value: f64) -> V {
    // SAFETY: see the module.
    unsafe { V::splat(Real::round(value)) }
}

#[inline(always)]
pub(crate) fn prefetch_block<T>(block: *const T) {
    for line in 0..BLOCK * size_of::<T>() / 64 {
        prefetch(block.wrapping_byte_add(64 * line));
    }
}

/// Adds to `sum` what colour `j` of a vector, (`re`, `im`), gives under U, or under U† if `adjoint`. With
/// `first`, `sum` is overwritten.
#[inline(always)]
pub(crate) unsafe fn add_colour<V: Vector>(
    sum: &mut Column<V>,
    link: *const Link<V::Real>,
    adjoint: bool,
    j: usize,
    re: V,
    im: V,
    first: bool,
) {
    let entries = link.cast::<V::Real>();
    unroll!(i in [0, 1, 2] {
        let entry = 2 * if adjoint { 3 * j + i } else { 3 * i + j };
        // SAFETY: see the module.
        let (a, b) = unsafe { (V::splat(*entries.add(entry)), V::splat(*entries.add(entry + 1))) };
        let x = if first { a.mul(re) } else { sum[2 * i].add_product(a, re) };
        let y = if first { a.mul(im) } else { sum[2 * i + 1].add_product(a, im) };
        sum[2 * i] = if adjoint { x.add_product(b, im) } else { x.sub_product(b, im) };
        sum[2 * i + 1] = if adjoint { y.sub_product(b, re) } else { y.add_product(b, re) };
    });
}

/// A matrix in spin with one entry per row: (Mψ)_s = phase · sign_s · ψ_{s ^ flip}. Numbers 0 to 3 are γ_x,
/// γ_y, γ_z and γ_t in the chiral basis, and 4 to 6 the Pauli matrices within each chirality.
pub(crate) struct Spin<const N: usize>;

/// The number of the first Pauli matrix.
pub(crate) const SIGMA: usize = 4;

/// The flip, whether the phase is i, and the signs.
const SPIN_MATRICES: [(usize, bool, [f64; 4]); 7] = [
    (3, true, [-1.0, -1.0, 1.0, 1.0]),
    (3, false, [-1.0, 1.0, 1.0, -1.0]),
    (2, true, [-1.0, 1.0, 1.0, -1.0]),
    (2, false, [1.0; 4]),
    (1, false, [1.0; 4]),
    (1, true, [-1.0, 1.0, -1.0, 1.0]),
    (0, false, [1.0, -1.0, 1.0, -1.0]),
];

/// One number for each spin, spread over a row.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Row<T>([T; ROW]);

impl<T: Real> Row<T> {
    pub(crate) fn new(per_spin: [f64; 4]) -> Self {
        Self::product(per_spin, [1.0; 4])
    }

    pub(crate) fn product(per_spin: [f64; 4], per_source: [f64; 4]) -> Self {
        Self(std::array::from_fn(|lane| T::round(per_spin[lane / 4] * per_source[lane % 4])))
    }

    /// The signs of `Spin<matrix>`, times a factor for each spin of the result.
    pub(crate) fn signed(matrix: usize, factors: [f64; 4]) -> Self {
        Self::new(std::array::from_fn(|spin| SPIN_MATRICES[matrix].2[spin] * factors[spin]))
    }

    #[inline(always)]
    pub(crate) unsafe fn parts<V: Vector<Real = T>, const N: usize>(rows: &[Self; N], lane: usize) -> [V; N] {
        // SAFETY: see the module.
        unsafe {
            let mut parts = [rows[0].part(lane); N];
            for n in 1..N {
                parts[n] = rows[n].part(lane);
            }
            parts
        }
    }

    #[inline(always)]
    pub(crate) unsafe fn part<V: Vector<Real = T>>(&self, lane: usize) -> V {
        // SAFETY: see the module.
        unsafe { V::load(self.0.as_ptr().add(lane)) }
    }
}

impl<const N: usize> Spin<N> {
    /// The register of the block ψ from which one component and part of Mψ is made.
    #[inline(always)]
    pub(crate) unsafe fn source<V: Vector>(block: *const V::Real, component: usize, lane: usize) -> V {
        let (flip, imaginary) = (const { SPIN_MATRICES[N].0 }, const { SPIN_MATRICES[N].1 });
        // SAFETY: see the module.
        unsafe { load(block, component ^ imaginary as usize, lane ^ (flip / V::SPINS * V::LANES)) }
    }

    /// sum + factor · Mψ (or minus, if `subtract`) for one component, given its [`Spin::source`]. The factor
    /// comes in `weights`, from [`Row::signed`].
    #[inline(always)]
    pub(crate) fn finish<V: Vector>(sum: V, subtract: bool, weights: V, source: V, component: usize) -> V {
        let moved = source.flip_spins(const { SPIN_MATRICES[N].0 % V::SPINS });
        let negative = subtract != (const { SPIN_MATRICES[N].1 } && component & 1 == 0);
        if negative { sum.sub_product(weights, moved) } else { sum.add_product(weights, moved) }
    }

    /// Both steps.
    #[inline(always)]
    pub(crate) unsafe fn add<V: Vector>(
        sum: V,
        subtract: bool,
        weights: V,
        block: *const V::Real,
        component: usize,
        lane: usize,
    ) -> V {
        // SAFETY: see the module.
        Self::finish(sum, subtract, weights, unsafe { Self::source(block, component, lane) }, component)
    }

    /// factor · Mψ alone.
    #[inline(always)]
    pub(crate) unsafe fn of<V: Vector>(
        weights: V,
        block: *const V::Real,
        component: usize,
        lane: usize,
    ) -> V {
        // SAFETY: see the module. Adding to −0 changes nothing, so the compiler drops the addition.
        unsafe { Self::add(constant(-0.0), false, weights, block, component, lane) }
    }
}
