//! One application of each kernel, against the bound that the machine sets, and its halo exchange alone.

use std::sync::Arc;

use klover_campaign::Result;
use klover_campaign::session::Session;
use klover_domain::{Domain, Layout, Reach};
use klover_fields::{Links, Purpose, Space, Spinors};
use klover_kernels::{Action, Kernel, Precision, Stencil, Update};
use serde::Serialize;

use super::limits::{Limits, SOURCES, precision};
use super::timer;

/// Of the synthetic links, whose plaquette is about 0.6.
pub(super) const ROUGHNESS: f64 = 0.3;

const STENCILS: [(Stencil, &str, Reach); 2] =
    [(Stencil::Brillouin, "brillouin", Reach::Diagonals), (Stencil::Wilson, "wilson", Reach::Faces)];

/// γ5 (D − 1) without the clover term, halo exchange included.
#[derive(Serialize)]
pub struct Application {
    pub kernel: &'static str,
    pub precision: &'static str,
    simd: &'static str,
    pub sources: usize,
    /// Wall-clock time over the sites of the whole lattice.
    pub ns_per_site_spinor: f64,
    /// The same times the number of cores, which perfect scaling leaves constant.
    core_ns_per_site_spinor: f64,
    pub nominal_gflops: f64,
    pub executed_gflops: f64,
    /// Of the executed operations.
    pub share_of_peak: f64,
    /// The input, the output and the links, once each.
    least_bytes_per_site_spinor: f64,
    /// The longer of the executed operations at peak and the least bytes at the streaming rate.
    pub bound_ns_per_site_spinor: f64,
    pub bound_by: &'static str,
    pub share_of_bound: f64,
}

/// The messages of one application, with no arithmetic to hide them. One rank has none.
#[derive(Serialize)]
pub struct Halo {
    pub kernel: &'static str,
    pub precision: &'static str,
    pub sources: usize,
    pub bytes_per_rank: usize,
    pub seconds: f64,
}

fn action(stencil: Stencil) -> Action {
    Action { stencil, c_sw: 0.0, antiperiodic: false }
}

/// The most that one rank holds.
pub fn bytes(layout: &Layout, threads: usize) -> usize {
    let kernel = Kernel::bytes(layout, action(Stencil::Brillouin), SOURCES[0], threads, true);
    kernel + Links::bytes(layout).max(2 * Spinors::<f64>::bytes(layout, SOURCES[0]))
}

pub fn applications(session: &Session, space: &Arc<Space>, limits: &Limits) -> Result<Vec<Application>> {
    let mut all = Vec::new();
    for (stencil, name, _) in STENCILS {
        let kernel = Kernel::new(space, &Links::rough(space.domain(), 1, ROUGHNESS), action(stencil));
        for time in [application::<f32>, application::<f64>] {
            for sources in SOURCES {
                all.push(time(session, &kernel, name, sources, limits)?);
            }
        }
        space.release();
    }
    Ok(all)
}

fn application<T: Precision>(
    session: &Session,
    kernel: &Kernel,
    name: &'static str,
    sources: usize,
    limits: &Limits,
) -> Result<Application> {
    let (space, action) = (kernel.space(), kernel.action());
    let layout = space.domain().layout();
    let input = Spinors::<T>::gaussian(space, sources, 1, Purpose::Test);
    let mut out = input.like();
    let seconds = timer::best(session, || kernel.apply(&mut out, &input, &Update::hermitian(-1.0)))?;
    let ns = 1e9 * seconds / (layout.global_volume() * sources) as f64;

    // Single precision adds nothing to a kernel but a rounded copy of its links.
    let held = |single| Kernel::bytes(layout, action, sources, 1, single);
    let links = (held(true) - held(false)) / size_of::<f32>() * size_of::<T>();
    let bytes =
        (2 * Spinors::<T>::bytes(layout, sources) + links) as f64 / (layout.volume() * sources) as f64;
    let flops = action.stencil.executed_flops() as f64;
    let (computing, moving) = (flops / limits.gflops::<T>(), bytes / limits.bandwidth::<T>(sources));
    let (bound, bound_by) = if computing > moving { (computing, "peak") } else { (moving, "bandwidth") };
    Ok(Application {
        kernel: name,
        precision: precision::<T>(),
        simd: space.simd().name(),
        sources,
        ns_per_site_spinor: ns,
        core_ns_per_site_spinor: ns * session.cores() as f64,
        nominal_gflops: action.stencil.nominal_flops() as f64 / ns,
        executed_gflops: flops / ns,
        share_of_peak: computing / ns,
        least_bytes_per_site_spinor: bytes,
        bound_ns_per_site_spinor: bound,
        bound_by,
        share_of_bound: bound / ns,
    })
}

/// For the block on which a solve spends its time: 12 sources in single precision.
pub fn halos(session: &Session, domain: &Domain) -> Result<Vec<Halo>> {
    let time = |(stencil, kernel, reach)| {
        let (halo, sources) = (domain.halo(reach), SOURCES[0]);
        let bytes_per_rank = sources * Kernel::halo_bytes(domain.layout(), stencil);
        let [mut outgoing, mut incoming] = [(); 2].map(|()| vec![1_u8; bytes_per_rank]);
        let seconds = match bytes_per_rank.checked_div(halo.sites()) {
            None => 0.0,
            Some(width) => timer::best(session, || {
                halo.exchange(domain.comm(), &mut outgoing, &mut incoming, width, |_| ());
            })?,
        };
        Ok(Halo { kernel, precision: precision::<f32>(), sources, bytes_per_rank, seconds })
    };
    STENCILS.into_iter().map(time).collect()
}
