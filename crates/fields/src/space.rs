//! Where spinor fields live, and the store of their memory.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use klover_domain::Domain;

use crate::{Buffer, Simd};

/// A domain, a code path, and the memory of spinor fields.
///
/// A dropped field's memory serves the next field of its size, so solvers make work fields freely and the
/// system allocates each only once. Spare memory of other sizes is freed before more is taken, so the
/// total never exceeds the most that was in use at one time.
pub struct Space {
    domain: Arc<Domain>,
    simd: Simd,
    store: Mutex<Store>,
}

#[derive(Default)]
struct Store {
    spare: Vec<Buffer<u8>>,
    in_use: usize,
    peak: usize,
}

impl Space {
    /// A space with no fields yet.
    ///
    /// # Panics
    /// If the processor lacks `simd`. [`Simd::is_available`] tells, and [`Simd::best`] is always there.
    pub fn new(domain: Arc<Domain>, simd: Simd) -> Arc<Self> {
        assert!(simd.is_available(), "this processor lacks {}", simd.name());
        Arc::new(Self { domain, simd, store: Mutex::default() })
    }

    /// The rank's box.
    pub fn domain(&self) -> &Arc<Domain> {
        &self.domain
    }

    /// The code path, which is available.
    #[doc(hidden)]
    pub fn simd(&self) -> Simd {
        self.simd
    }

    /// The most bytes that spinor fields have held at one time since [`Space::release`].
    #[doc(hidden)]
    pub fn peak_bytes(&self) -> usize {
        self.store().peak
    }

    /// Gives spare memory back to the system.
    #[doc(hidden)]
    pub fn release(&self) {
        let mut store = self.store();
        store.spare.clear();
        store.peak = store.in_use;
    }

    fn store(&self) -> MutexGuard<'_, Store> {
        self.store.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn take(&self, bytes: usize) -> Buffer<u8> {
        let mut store = self.store();
        store.in_use += bytes;
        store.peak = store.peak.max(store.in_use);
        // The one used last is the likeliest to be in cache.
        if let Some(place) = store.spare.iter().rposition(|buffer| buffer.len() == bytes) {
            return store.spare.remove(place);
        }
        while store.in_use + store.spare.iter().map(|buffer| buffer.len()).sum::<usize>() > store.peak {
            store.spare.remove(0);
        }
        Buffer::zeros(self.domain.workers(), bytes)
    }

    pub(crate) fn give_back(&self, buffer: Buffer<u8>) {
        let mut store = self.store();
        store.in_use -= buffer.len();
        store.spare.push(buffer);
    }
}
