//! The sweeps of `klover generate`.

use klover_campaign::Result;
use klover_campaign::session::Session;
use klover_domain::Layout;
use klover_fields::Space;
use klover_gauge::Chain;
use serde::Serialize;

use super::timer;

const BETA: f64 = 6.2;

/// Wall-clock time over the links of the whole lattice.
#[derive(Serialize)]
pub struct Updates {
    pub beta: f64,
    pub heat_bath_ns_per_link: f64,
    pub overrelaxation_ns_per_link: f64,
}

pub fn bytes(layout: &Layout) -> usize {
    Chain::bytes(layout)
}

pub fn measure(session: &Session, space: &Space) -> Result<Updates> {
    let (mut chain, mut sweep) = (Chain::cold(space.domain(), space.simd()), 0);
    let heat_bath = timer::best(session, || {
        chain.heat_bath(BETA, 1, sweep);
        sweep += 1;
    })?;
    let overrelaxation = timer::best(session, || chain.overrelax())?;
    let per_link = 1e9 / (4 * space.domain().layout().global_volume()) as f64;
    Ok(Updates {
        beta: BETA,
        heat_bath_ns_per_link: heat_bath * per_link,
        overrelaxation_ns_per_link: overrelaxation * per_link,
    })
}
