//! Which kernel is meant.

use klover_domain::{Domain, Hop, Offset, Reach};
use klover_fields::{Links, Matrix};

/// The hopping part of a kernel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stencil {
    /// The 8 nearest neighbours.
    Wilson,
    /// All 80 neighbours in the hypercube: the isotropic derivative and the Brillouin Laplacian.
    Brillouin,
}

impl Stencil {
    /// −l_k / 2, the weight of the unit matrix for a neighbour that is k hops away.
    #[doc(hidden)]
    pub const fn scalar(self, hops: usize) -> f64 {
        match self {
            Self::Wilson => [4.0, -0.5, 0.0, 0.0, 0.0][hops],
            Self::Brillouin => [240.0, -8.0, -4.0, -2.0, -1.0][hops] / 128.0,
        }
    }

    /// r_k, the weight of d · γ for a neighbour that is k hops away.
    #[doc(hidden)]
    pub const fn vector(self, hops: usize) -> f64 {
        match self {
            Self::Wilson => [0.0, 0.5, 0.0, 0.0, 0.0][hops],
            Self::Brillouin => [0.0, 64.0, 16.0, 4.0, 1.0][hops] / 432.0,
        }
    }

    /// The floating-point operations per site and spinor by which codes are compared.
    #[doc(hidden)]
    pub fn nominal_flops(self) -> usize {
        match self {
            Self::Wilson => 1320,
            Self::Brillouin => 30_192,
        }
    }

    /// The operations per site and spinor that this code does, without the clover term. A fused
    /// multiply-add counts as two, and a colour multiplication of one spin as 66, or 72 if it accumulates.
    #[doc(hidden)]
    pub fn executed_flops(self) -> usize {
        match self {
            Self::Wilson => 16 * 66 + 468,
            Self::Brillouin => 4 * (40 * 66 + 8 * 72) + 24 * 185,
        }
    }

    /// About how many applications of Wilson's stencil take the time of one of this.
    #[doc(hidden)]
    pub fn relative_cost(self) -> u64 {
        match self {
            Self::Wilson => 1,
            Self::Brillouin => 10,
        }
    }

    pub(crate) fn reach(self) -> Reach {
        match self {
            Self::Wilson => Reach::Faces,
            Self::Brillouin => Reach::Diagonals,
        }
    }
}

/// The kernel D = stencil − (c_SW / 2) Σ_{μ<ν} σ_μν F_μν.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Action {
    /// The hopping part.
    pub stencil: Stencil,
    /// The clover coefficient.
    pub c_sw: f64,
    /// Whether each hop across the time boundary takes a factor −1.
    pub antiperiodic: bool,
}

impl Action {
    /// The link that a quark sees between x + `from` and its next site along `hop`.
    pub(crate) fn link(&self, links: &Links, x: Offset, mut from: Offset, hop: Hop) -> Matrix {
        from[hop.mu] -= isize::from(!hop.forward);
        let link = links.at(x, from, hop.mu);
        let link = if hop.forward { link } else { link.adjoint() };
        if self.antiperiodic && hop.mu == 3 && is_last_slice(links.domain(), x[3] + from[3]) {
            link * -1.0
        } else {
            link
        }
    }
}

fn is_last_slice(domain: &Domain, local_time: isize) -> bool {
    (domain.origin()[3] as isize + local_time + 1) % domain.layout().dims()[3] as isize == 0
}
