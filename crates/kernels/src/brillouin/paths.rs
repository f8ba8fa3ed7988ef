//! The 20 stored links of a site: 4 single hops, and 16 averages over the six paths of three hops.

use klover_domain::{Hop, Offset, Reach};
use klover_fields::{Buffer, Links, Matrix};

use crate::Action;
use crate::colour::{Link, round_link};

/// Links per site. V_{−d}(x) = V_d(x − d)† gives the other 20.
pub(crate) const LINKS: usize = 20;

/// The three axes perpendicular to μ, in order.
const fn across(mu: usize) -> [usize; 3] {
    [(mu == 0) as usize, 1 + (mu <= 1) as usize, 2 + (mu <= 2) as usize]
}

/// Link 4 + 4μ + j is perpendicular to μ. Bits 0 and 1 of j reverse its first two hops.
fn three_hops(link: usize) -> [Hop; 3] {
    let (axes, j) = (across(link / 4 - 1), link % 4);
    std::array::from_fn(|n| Hop { mu: axes[n], forward: j >> n & 1 == 0 })
}

fn sum(hops: &[Hop]) -> Offset {
    std::array::from_fn(|mu| hops.iter().map(|hop| hop.offset()[mu]).sum())
}

/// Where a link leads.
pub(super) fn displacement(link: usize) -> Offset {
    if link < 4 { Hop { mu: link, forward: true }.offset() } else { sum(&three_hops(link)) }
}

/// The links of the own sites and of the halo. Collective.
pub(crate) fn links(thin: &Links, action: &Action) -> Buffer<Link<f64>> {
    let domain = thin.domain();
    let mut links =
        Buffer::zeros(domain.workers(), LINKS * (domain.volume() + domain.halo(Reach::Diagonals).sites()));
    domain.workers().fill(&mut links[..LINKS * domain.volume()], |n| {
        let (x, link) = (domain.coords(n / LINKS), n % LINKS);
        let u = |after: &[Hop], hop| action.link(thin, x, sum(after), hop);
        if link < 4 {
            return round_link(u(&[], Hop { mu: link, forward: true }));
        }
        let [a, b, c] = three_hops(link);
        let ending = |p, q, last| (u(&[], p) * u(&[p], q) + u(&[], q) * u(&[q], p)) * u(&[p, q], last);
        let paths: Matrix = ending(a, b, c) + ending(b, c, a) + ending(c, a, b);
        round_link(paths * (1.0 / 6.0))
    });
    domain.update_halo(links.as_chunks_mut::<LINKS>().0);
    links
}
