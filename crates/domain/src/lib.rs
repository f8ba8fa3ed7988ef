//! Lattice geometry, process grid, halos and reductions.
