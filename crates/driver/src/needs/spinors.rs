//! Spinor fields as the lattice datasets of a file.

use klover_domain::Layout;
use klover_fields::{C64, Spinor};

/// The extents after x: spin and colour.
pub const SPINOR_SHAPE: [usize; 2] = [4, 3];

/// The bytes of so many spinor fields in a file.
pub fn stored_bytes(layout: &Layout, spinors: usize) -> u64 {
    (spinors * size_of::<Spinor>()) as u64 * layout.global_volume() as u64
}

/// A site's entries in a lattice dataset.
pub fn spinor(values: &[C64]) -> Spinor {
    std::array::from_fn(|spin| std::array::from_fn(|colour| values[3 * spin + colour]))
}

/// The inverse of [`spinor`].
pub fn flatten(spinor: Spinor, values: &mut [C64]) {
    values.copy_from_slice(spinor.as_flattened());
}
