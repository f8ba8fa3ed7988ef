//! Links as bytes.

use klover_fields::{C64, Matrix};

/// How one link is stored: by rows, each entry as its real and its imaginary part.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Encoding {
    /// 32 or 64.
    pub bits: usize,
    pub big_endian: bool,
    /// 3, or 2 if the third row is left to be computed from the others.
    pub rows: usize,
}

impl Encoding {
    /// Full big-endian matrices, as in ILDG.
    pub(super) const fn big(bits: usize) -> Self {
        Self { bits, big_endian: true, rows: 3 }
    }

    /// The same in the other byte order.
    pub(super) const fn swapped(self) -> Self {
        Self { big_endian: !self.big_endian, ..self }
    }

    pub(super) const fn link_bytes(self) -> usize {
        self.rows * 6 * self.bits / 8
    }

    pub(super) const fn site_bytes(self) -> usize {
        4 * self.link_bytes()
    }

    pub(super) fn byte_order(self) -> &'static str {
        if self.big_endian { "big-endian" } else { "little-endian" }
    }

    /// The 32-bit words of `bytes`.
    pub(super) fn words(self, bytes: &[u8]) -> impl Iterator<Item = u32> {
        let word =
            move |&word| if self.big_endian { u32::from_be_bytes(word) } else { u32::from_le_bytes(word) };
        bytes.as_chunks().0.iter().map(word)
    }

    /// Link number `index` of those in `bytes`.
    pub(super) fn decode(self, bytes: &[u8], index: usize) -> Matrix {
        let bytes = &bytes[index * self.link_bytes()..][..self.link_bytes()];
        let real = |n: usize| match (self.bits, self.big_endian) {
            (32, true) => f32::from_be_bytes(bytes.as_chunks().0[n]).into(),
            (32, false) => f32::from_le_bytes(bytes.as_chunks().0[n]).into(),
            (_, true) => f64::from_be_bytes(bytes.as_chunks().0[n]),
            (_, false) => f64::from_le_bytes(bytes.as_chunks().0[n]),
        };
        let row = |i: usize| [0, 2, 4].map(|j| C64::new(real(6 * i + j), real(6 * i + j + 1)));
        if self.rows == 2 { Matrix::from_rows(row(0), row(1)) } else { Matrix([row(0), row(1), row(2)]) }
    }

    /// Fills `bytes` with `links`.
    pub(super) fn encode(self, links: &[Matrix], bytes: &mut [u8]) {
        for (link, bytes) in links.iter().zip(bytes.chunks_exact_mut(self.link_bytes())) {
            let reals: &[f64; 18] = bytemuck::cast_ref(link);
            for (&real, slot) in reals.iter().zip(bytes.chunks_exact_mut(self.bits / 8)) {
                match (self.bits, self.big_endian) {
                    (32, true) => slot.copy_from_slice(&(real as f32).to_be_bytes()),
                    (32, false) => slot.copy_from_slice(&(real as f32).to_le_bytes()),
                    (_, true) => slot.copy_from_slice(&real.to_be_bytes()),
                    (_, false) => slot.copy_from_slice(&real.to_le_bytes()),
                }
            }
        }
    }
}
