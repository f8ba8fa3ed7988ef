//! Sign functions, the overlap operator and its inversion.
