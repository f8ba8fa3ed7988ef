//! In which order, and on which thread, a stencil visits sites.

use bytemuck::Pod;
use klover_domain::{Domain, Halo};

/// The main thread polls MPI after this many steps.
const POLL: usize = 32;

/// The largest tile in x, y and z. Three time slices of it, with their neighbours, take a few MB.
const TILE: [usize; 3] = [32, 4, 4];

/// One thread's steps: first those that need no halo, which hide the exchange, and then the others.
pub(crate) struct Part<S> {
    pub(crate) steps: Vec<S>,
    pub(crate) interior: usize,
}

/// The sites of a part, in tiles that are swept through time so that their neighbours stay in cache.
pub(crate) fn tiled_sites(domain: &Domain, part: usize) -> Vec<usize> {
    let local = domain.layout().local_dims();
    let edges = [0, 1, 2].map(|mu| local[mu].div_ceil(local[mu].div_ceil(TILE[mu])) as isize);
    let mut sites: Vec<_> = domain.workers().range(part, domain.volume()).collect();
    sites.sort_by_cached_key(|&site| {
        let x = domain.coords(site);
        [2, 1, 0].map(|mu| (x[mu] / edges[mu]) as u16)
    });
    sites
}

impl<S> Part<S> {
    /// Keeps the order of `steps` among those that need the halo, and among those that do not.
    pub(crate) fn new(mut steps: Vec<S>, needs_halo: impl Fn(&S) -> bool) -> Self {
        steps.sort_by_key(&needs_halo);
        steps.shrink_to_fit();
        Self { interior: steps.partition_point(|step| !needs_halo(step)), steps }
    }
}

/// Runs all steps, exchanging the packed halo meanwhile. `run` may read `incoming` only in the later steps.
pub(crate) fn sweep<S: Sync, T: Pod + Sync>(
    domain: &Domain,
    halo: &Halo,
    parts: &[Part<S>],
    outgoing: &mut [T],
    incoming: &mut [T],
    width: usize,
    run: impl Fn(&[S], &[T]) + Sync,
) {
    let interior = |part: usize| &parts[part].steps[..parts[part].interior];
    if halo.sites() == 0 {
        return domain.workers().run(|part| run(interior(part), &[]));
    }
    halo.exchange(domain.comm(), outgoing, incoming, width, |exchange| {
        let main = || {
            let mut steps = interior(0);
            while !exchange.poll() && !steps.is_empty() {
                run(steps.split_off(..POLL.min(steps.len())).unwrap_or_default(), &[]);
            }
            run(steps, &[]);
        };
        domain.workers().run_beside(main, |part| run(interior(part), &[]));
    });
    domain.workers().run(|part| run(&parts[part].steps[parts[part].interior..], incoming));
}
