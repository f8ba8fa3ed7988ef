//! The overlap Dirac operator on CPUs, under MPI.

mod input;

fn main() {}
