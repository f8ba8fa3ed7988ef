//! The block of spinor fields on which everything works.

use std::sync::Arc;

use klover_domain::Layout;

use crate::checks::require_width;
use crate::dirac::change_basis;
use crate::simd::{BLOCK, ROW};
use crate::{Buffer, C64, Failure, Purpose, Real, SiteRng, Space, Spinor};

/// Spinor fields for `width` sources, a multiple of 4, on one rank's own sites.
///
/// What takes or gives a [`Spinor`] uses the basis of files.
// Memory runs over site, block of 4 sources, colour, re/im, spin and source, in the chiral basis.
pub struct Spinors<T: Real> {
    space: Arc<Space>,
    width: usize,
    /// Absent only while dropping.
    buffer: Option<Buffer<T>>,
}

impl<T: Real> Spinors<T> {
    /// A field with whatever an earlier one left in its memory, to be overwritten.
    #[doc(hidden)]
    pub fn scratch(space: &Arc<Space>, width: usize) -> Self {
        assert!(width > 0 && width.is_multiple_of(4), "sources come in blocks of 4");
        let buffer = space.take(Self::bytes(space.domain().layout(), width));
        Self { space: space.clone(), width, buffer: Some(buffer.cast()) }
    }

    /// A field of the same shape, in any precision, whose values are arbitrary until they are overwritten.
    pub fn like<U: Real>(&self) -> Spinors<U> {
        Spinors::scratch(&self.space, self.width)
    }

    /// Zeros, for a `width` that is a multiple of 4, up to 4096.
    pub fn try_zeros(space: &Arc<Space>, width: usize) -> Result<Self, Failure> {
        require_width(width)?;
        Ok(Self::zeros(space, width))
    }

    /// Zeros.
    ///
    /// # Panics
    /// Unless `width` is a positive multiple of 4. [`Spinors::try_zeros`] checks a width.
    pub fn zeros(space: &Arc<Space>, width: usize) -> Self {
        let mut field = Self::scratch(space, width);
        field.clear();
        field
    }

    /// The field with the values `value(site, source)`.
    ///
    /// # Panics
    /// Unless `width` is a positive multiple of 4. [`Spinors::try_zeros`] checks a width.
    pub fn from_fn(space: &Arc<Space>, width: usize, value: impl Fn(usize, usize) -> Spinor + Sync) -> Self {
        let mut field = Self::scratch(space, width);
        field.each_site(|site, reals| {
            (0..width).for_each(|source| write(reals, source, &value(site, source)))
        });
        field
    }

    /// Gaussian noise with ⟨|z|²⟩ = 1 in each component. Each source draws from `purpose(source)`.
    ///
    /// # Panics
    /// Unless `width` is a positive multiple of 4. [`Spinors::try_zeros`] checks a width.
    pub fn gaussian(
        space: &Arc<Space>,
        width: usize,
        seed: u64,
        purpose: impl Fn(u64) -> Purpose + Sync,
    ) -> Self {
        Self::from_fn(space, width, |site, source| {
            let mut rng = SiteRng::new(seed, purpose(source as u64), space.domain().global_site(site));
            std::array::from_fn(|_| std::array::from_fn(|_| rng.gaussian()))
        })
    }

    /// The bytes of one field on one rank.
    #[doc(hidden)]
    pub fn bytes(layout: &Layout, width: usize) -> usize {
        layout.volume() * width / 4 * BLOCK * size_of::<T>()
    }

    /// Where the field lives.
    pub fn space(&self) -> &Arc<Space> {
        &self.space
    }

    /// The number of sources.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of reals per site.
    #[doc(hidden)]
    pub fn stride(&self) -> usize {
        self.width / 4 * BLOCK
    }

    /// The memory.
    #[doc(hidden)]
    pub fn reals(&self) -> &[T] {
        self.buffer.as_deref().unwrap_or_default()
    }

    /// The memory, to be written.
    #[doc(hidden)]
    pub fn reals_mut(&mut self) -> &mut [T] {
        self.buffer.as_deref_mut().unwrap_or_default()
    }

    /// Panics unless `other` has the same sites and sources.
    #[doc(hidden)]
    pub fn assert_fits<U: Real>(&self, other: &Spinors<U>) {
        assert!(
            Arc::ptr_eq(&self.space, &other.space) && self.width == other.width,
            "the fields differ in shape"
        );
    }

    /// One source's value at one of the rank's own sites.
    ///
    /// # Panics
    /// If there is no such site or source. [`Spinors::get_global`] returns that as an error.
    pub fn get(&self, site: usize, source: usize) -> Spinor {
        let reals = &self.reals()[site * self.stride()..][..self.stride()];
        let entry = |at: usize| C64::new(reals[at].into(), reals[at + ROW].into());
        change_basis(&std::array::from_fn(|spin| {
            std::array::from_fn(|colour| entry(place(source, spin, colour)))
        }))
    }

    /// Sets one source's value at one of the rank's own sites.
    ///
    /// # Panics
    /// If there is no such site or source. [`Spinors::set_global`] returns that as an error.
    pub fn set(&mut self, site: usize, source: usize, value: &Spinor) {
        let stride = self.stride();
        write(&mut self.reals_mut()[site * stride..][..stride], source, value);
    }

    /// Sets everything to zero.
    #[doc(hidden)]
    pub fn clear(&mut self) {
        self.each_site(|_, reals| reals.fill(T::zeroed()));
    }

    /// self = keep · self + factor · other, with one factor per source, across precisions. With `keep`
    /// false, the old values are not read.
    #[doc(hidden)]
    pub fn convert<U: Real>(&mut self, keep: bool, factors: &[f64], other: &Spinors<U>) {
        self.assert_fits(other);
        assert_eq!(factors.len(), self.width);
        let stride = self.stride();
        let factors: Vec<_> = (0..stride).map(|at| factors[at / BLOCK * 4 + at % 4]).collect();
        self.each_site(|site, reals| {
            for ((real, &value), factor) in
                reals.iter_mut().zip(&other.reals()[site * stride..]).zip(&factors)
            {
                *real = T::round(if keep { (*real).into() } else { 0.0 } + factor * value.into());
            }
        });
    }

    /// A copy, in any precision.
    #[doc(hidden)]
    pub fn to<U: Real>(&self) -> Spinors<U> {
        let mut copy = self.like();
        copy.convert(false, &vec![1.0; self.width], self);
        copy
    }

    fn each_site(&mut self, job: impl Fn(usize, &mut [T]) + Sync) {
        let (space, stride) = (self.space.clone(), self.stride());
        space.domain().workers().split(self.reals_mut(), stride, |sites, reals| {
            sites.zip(reals.chunks_exact_mut(stride)).for_each(|(site, reals)| job(site, reals));
        });
    }
}

/// Where a real part lies within a site. The imaginary part is one row further.
#[inline]
fn place(source: usize, spin: usize, colour: usize) -> usize {
    source / 4 * BLOCK + 2 * colour * ROW + 4 * spin + source % 4
}

#[inline]
fn write<T: Real>(reals: &mut [T], source: usize, value: &Spinor) {
    for (spin, colours) in change_basis(value).iter().enumerate() {
        for (colour, z) in colours.iter().enumerate() {
            let at = place(source, spin, colour);
            (reals[at], reals[at + ROW]) = (T::round(z.re), T::round(z.im));
        }
    }
}

impl<T: Real> Drop for Spinors<T> {
    fn drop(&mut self) {
        if let Some(buffer) = self.buffer.take() {
            self.space.give_back(buffer.cast());
        }
    }
}
