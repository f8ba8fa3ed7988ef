//! SIMD layer, SU(3), link fields and spinor blocks.
