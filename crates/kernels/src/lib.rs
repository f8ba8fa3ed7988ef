//! Link smearing and the Wilson and Brillouin stencils.
