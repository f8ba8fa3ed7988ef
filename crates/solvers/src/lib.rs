//! Krylov methods and eigensolvers for any operator.
