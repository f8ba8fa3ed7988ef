//! Aligned memory for fields.

use std::alloc::{Layout, alloc, dealloc, handle_alloc_error};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering};

use bytemuck::Pod;
use klover_domain::Workers;

const LINE: usize = 64;
const HUGE_PAGE: usize = 2 << 20;

/// A slice that starts on a cache line, in huge pages where the system grants them.
pub struct Buffer<T: Pod> {
    allocation: *mut u8,
    layout: Layout,
    skipped: usize,
    bytes: usize,
    _entries: PhantomData<T>,
}

// SAFETY: the buffer owns its plain data, like a `Vec`.
unsafe impl<T: Pod + Send> Send for Buffer<T> {}
// SAFETY: as above.
unsafe impl<T: Pod + Sync> Sync for Buffer<T> {}

impl<T: Pod> Buffer<T> {
    /// `length` zeros, each first touched by the thread that will work on it.
    pub fn zeros(workers: &Workers, length: usize) -> Self {
        // Fields are read side by side, and would compete for cache sets if all began a page.
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let bytes = length * size_of::<T>();
        let is_large = bytes >= HUGE_PAGE;
        let skipped = if is_large { MADE.fetch_add(1, Ordering::Relaxed) % 16 * 71 * LINE } else { 0 };
        let layout =
            Layout::from_size_align((skipped + bytes).max(1), if is_large { HUGE_PAGE } else { LINE })
                .expect("a field is smaller than the address space");
        // SAFETY: the size is not zero.
        let allocation = unsafe { alloc(layout) };
        if allocation.is_null() {
            handle_alloc_error(layout);
        }
        #[cfg(target_os = "linux")]
        if is_large {
            // SAFETY: the range is ours, and the advice changes no data. A refusal costs only speed.
            unsafe {
                libc::madvise(allocation.cast(), layout.size() / HUGE_PAGE * HUGE_PAGE, libc::MADV_HUGEPAGE)
            };
        }
        // SAFETY: the range lies in the allocation, and `MaybeUninit` may hold anything.
        let fresh = unsafe { std::slice::from_raw_parts_mut(allocation.add(skipped).cast(), bytes) };
        workers.split(fresh, 1, |_, part| part.fill(MaybeUninit::new(0_u8)));
        Self { allocation, layout, skipped, bytes, _entries: PhantomData }
    }

    /// The same memory as entries of another type.
    pub(crate) fn cast<U: Pod>(self) -> Buffer<U> {
        let Self { allocation, layout, skipped, bytes, .. } = *std::mem::ManuallyDrop::new(self);
        Buffer { allocation, layout, skipped, bytes, _entries: PhantomData }
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        // SAFETY: the range is owned and initialised, and any bytes are a valid `Pod`.
        bytemuck::cast_slice(unsafe {
            std::slice::from_raw_parts(self.allocation.add(self.skipped), self.bytes)
        })
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as for `deref`, and the borrow is exclusive.
        let bytes = unsafe { std::slice::from_raw_parts_mut(self.allocation.add(self.skipped), self.bytes) };
        bytemuck::cast_slice_mut(bytes)
    }
}

impl<T: Pod> Drop for Buffer<T> {
    fn drop(&mut self) {
        // SAFETY: this is what `zeros` allocated.
        unsafe { dealloc(self.allocation, self.layout) }
    }
}
