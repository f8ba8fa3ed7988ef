//! Keys of other lattice codes, and what klover takes in their place.

use klover_input::Advice;

pub(super) const LATTICE: &[Advice] = &[Advice {
    names: &[
        "nx",
        "ny",
        "nz",
        "nt",
        "lx",
        "ly",
        "lz",
        "lt",
        "l",
        "t",
        "nrow",
        "dimensions",
        "extents",
        "volume",
    ],
    text: "the extents are given together, as in lattice.dims = [24, 24, 24, 48]",
}];

pub(super) const OPERATOR: &[Advice] = &[
    Advice {
        names: &["kappa", "kappas", "κ", "hopping", "hopping_parameter"],
        text: "klover takes masses, not kappa: give propagator.masses, which for the bare kernel are \
               m = 1/(2 kappa) − 4. The kappa of an overlap's kernel is operator.rho = 4 − 1/(2 kappa)",
    },
    Advice { names: &["m5", "ρ"], text: "the kernel's shift is operator.rho" },
    Advice {
        names: &["clover", "clov_coeff", "clover_coefficient"],
        text: "the clover coefficient is operator.c_sw",
    },
    Advice {
        names: &["bc", "boundary_conditions"],
        text: "the boundary condition is operator.time_boundary",
    },
];

pub(super) const SOLVER: &[Advice] = &[Advice {
    names: &["residual", "residue", "rsd_cg", "rsd_target", "accuracy"],
    text: "the residual at which a solve ends is solver.tolerance",
}];
