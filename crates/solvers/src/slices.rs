//! A block of spinors, time slice by time slice.

use klover_fields::Spinors;

/// The direction of time.
const TIME: usize = 3;

/// Σ |ψ|² over the sites and sources of each time slice of the whole lattice. Collective.
pub fn slice_squares(psi: &Spinors<f64>) -> Vec<f64> {
    let domain = psi.space().domain();
    let stride = psi.stride();
    let reals = psi.reals();
    domain.sum(domain.layout().dims()[TIME], |site, squares| {
        let square: f64 = reals[site * stride..][..stride].iter().map(|real| real * real).sum();
        squares[domain.global_coords(site)[TIME]] += square;
    })
}

/// Sets ψ to zero on each time slice t for which `is_kept[t]` is false.
pub fn keep_slices(psi: &mut Spinors<f64>, is_kept: &[bool]) {
    let domain = psi.space().domain().clone();
    let stride = psi.stride();
    domain.workers().split(psi.reals_mut(), stride, |sites, reals| {
        for (site, reals) in sites.zip(reals.chunks_exact_mut(stride)) {
            if !is_kept[domain.global_coords(site)[TIME]] {
                reals.fill(0.0);
            }
        }
    });
}
