//! The overlap Dirac operator on CPUs, under MPI.

fn main() {}
