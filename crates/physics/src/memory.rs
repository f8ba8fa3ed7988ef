//! The memory that measurements take.

use klover_domain::Layout;
use klover_fields::Spinors;
use klover_kernels::{Action, Kernel};
use klover_overlap::{Approximation, ExactModes, Inverter, Method, Overlap, Settings};
use klover_solvers::Eigensolver;

use crate::quality;

/// What is measured with one operator.
#[derive(Debug, Clone, Copy)]
pub struct Needs {
    /// The kernel.
    pub action: Action,
    /// Absent for the bare kernel. Only its kind, form and order count.
    pub sign: Option<Approximation>,
    /// How propagators are solved.
    pub settings: Settings,
    /// The number of masses, or 0 for no propagator.
    pub masses: usize,
    /// Sources per solve: 12 or 4.
    pub width: usize,
    /// Whether the violations, the locality or an automatic order are measured.
    pub quality: bool,
    /// The number of modes of X that take their exact sign.
    pub exact_modes: usize,
    /// The number of modes of D_0†D_0 that are measured.
    pub modes: usize,
    /// Threads per rank.
    pub threads: usize,
}

/// The most bytes that one rank holds for the kernel and for spinor fields. Link fields come on top.
pub fn memory(layout: &Layout, needs: &Needs) -> usize {
    let field = |width| Spinors::<f64>::bytes(layout, width);
    let measuring = match needs.sign.filter(|_| needs.quality) {
        Some(sign) => 4 + Overlap::fields(&sign).max(Overlap::fields(&sign.well_conditioned())),
        // Lanczos.
        None => 4,
    };
    let (mut fields, mut width) = (measuring * field(quality::WIDTH), quality::WIDTH);
    if needs.masses > 0 {
        width = needs.width;
        let solving = Inverter::bytes(layout, needs.sign, &needs.settings, width, needs.masses);
        fields = fields.max(field(12) + field(width) + solving);
    }
    let searching = |count| Eigensolver::bytes(layout, Eigensolver::subspace(layout, count));
    if let Some(sign) = needs.sign.filter(|_| needs.modes > 0) {
        let applying = Overlap::fields(&sign.well_conditioned()) * field(quality::WIDTH);
        fields = fields.max(searching(needs.modes) + applying);
    }
    let single = needs.modes > 0 || (needs.masses > 0 && needs.settings.method == Method::Auto);
    if needs.exact_modes > 0 {
        // A vector without the modes takes one more field.
        fields += ExactModes::bytes(layout, needs.exact_modes, single) + field(width);
        fields = fields.max(searching(needs.exact_modes));
    }
    fields + Kernel::bytes(layout, needs.action, (width, needs.threads), single || needs.exact_modes > 0)
}
