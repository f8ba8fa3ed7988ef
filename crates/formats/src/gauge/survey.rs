//! Whether links are in SU(3), and the two boundary conditions under which some are not.

use klover_domain::coords_of;
use klover_fields::{Links, Matrix};

use crate::error::Fault;

/// Single precision explains a few 10⁻⁶, and files of either precision may have passed through it.
const TOLERANCE: f64 = 1e-5;

/// What the time links of the last time slice are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Boundary {
    /// Links like all others.
    Periodic,
    /// All zero.
    Open,
    /// All in −SU(3): the fermions' antiperiodic sign was stored with them.
    Signed,
}

/// The largest entry of U U† − 1, and |det U − 1|.
fn deviations(link: &Matrix) -> [f64; 2] {
    let defect = *link * link.adjoint() - Matrix::ONE;
    let largest = defect.0.as_flattened().iter().map(|z| z.norm_sqr()).fold(0.0, f64::max);
    [largest.sqrt(), (link.determinant() - 1.0).norm_sqr().sqrt()]
}

/// A NaN anywhere reaches the determinant, and fails the comparison.
pub(super) fn is_su3(link: &Matrix) -> bool {
    deviations(link).iter().all(|&deviation| deviation <= TOLERANCE)
}

/// Whether a site is in the last time slice.
pub(super) fn is_last(links: &Links, site: usize) -> bool {
    links.domain().global_coords(site)[3] + 1 == links.domain().layout().dims()[3]
}

/// Collective.
pub(super) fn boundary(links: &Links) -> Boundary {
    let everywhere = |holds: fn(&Matrix) -> bool| {
        let mut sites = links.own().iter().enumerate();
        !links.domain().comm().any(sites.any(|(site, here)| is_last(links, site) && !holds(&here[3])))
    };
    if everywhere(|link| *link == Matrix::ZERO) {
        Boundary::Open
    } else if everywhere(|link| is_su3(&(*link * -1.0))) {
        Boundary::Signed
    } else {
        Boundary::Periodic
    }
}

/// The boundary, or the first link that is neither in SU(3) nor explained by it. Collective.
pub(super) fn survey(links: &Links) -> Result<Boundary, Fault> {
    let (domain, boundary) = (links.domain(), boundary(links));
    let excused = |site, mu| mu == 3 && boundary != Boundary::Periodic && is_last(links, site);
    let all = (0..domain.volume()).flat_map(|site| (0..4).map(move |mu| (site, mu)));
    let mut bad = all.filter(|&(site, mu)| !is_su3(&links.own()[site][mu]) && !excused(site, mu));
    let first = bad.next();
    let count = domain.comm().total((usize::from(first.is_some()) + bad.count()) as f64);
    if count == 0.0 {
        return Ok(boundary);
    }
    let number = first.map_or(usize::MAX, |(site, mu)| 4 * domain.global_site(site) + mu);
    let lowest = domain.comm().gather(&[number]).into_iter().min();
    let message = first.filter(|_| Some(number) == lowest).map(|(site, mu)| {
        let link = &links.own()[site][mu];
        let [unitarity, determinant] = deviations(link);
        let fault = if link.0.as_flattened().iter().all(|z| z.is_finite()) {
            format!(
                "is not in SU(3): it is {unitarity:.1e} from unitary and its determinant {determinant:.1e} \
                 from 1, where {TOLERANCE:.0e} is allowed"
            )
        } else {
            "is not finite (NaN or infinite)".into()
        };
        let (at, direction) = (coords_of(number / 4, domain.layout().dims()), ["x", "y", "z", "t"][mu]);
        format!(
            "the {direction} link at {at:?} {fault}; bad links: {count} of {}",
            4 * domain.layout().global_volume()
        )
    });
    Err(Fault::invalid(domain.comm().first_message(message).unwrap_or_default()))
}
