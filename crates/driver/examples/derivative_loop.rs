//! A measurement that klover lacks, from links, γ matrices and the overlap operator: the quark loop with one
//! covariant derivative, which is the disconnected part of the quarks' energy and momentum. For each direction,
//!
//! ```text
//! L_μ(x) = ½ Tr γ_μ [U_μ(x) S(x + μ̂, x) − U_μ(x − μ̂)† S(x − μ̂, x)]
//! ```
//!
//! ```sh
//! cargo build --release --example derivative_loop
//! mpirun -n 4 target/release/examples/derivative_loop conf.1200
//! ```

use std::error::Error;
use std::path::PathBuf;

use klover::{
    Action, Approximation, Dirac, Domain, Kernel, Mpi, Overlap, Propagator, Settings, Simd, Space, Spectrum,
    Spinors, Stencil, Workers, gauge, point_source,
};

const RHO: f64 = 1.0;
const MASS: f64 = 0.2;

/// The site x. In an extent of 4 or more, its neighbours are on this side of the boundaries.
const SITE: [usize; 4] = [1; 4];

/// Prints L_μ(x).
pub fn main() -> Result<(), Box<dyn Error>> {
    let path = PathBuf::from(std::env::args_os().skip(1).next_back().ok_or("give a gauge file")?);
    let mpi = Mpi::start()?;

    let options = gauge::Options::default();
    let dims = gauge::probe(&path, &options)?.dims;
    let domain = Domain::new(dims, None, mpi.world(), Workers::new(1))?;
    let space = Space::new(domain.clone(), Simd::best());
    let links = gauge::read(&domain, &path, &options)?.links;

    let action = Action { stencil: Stencil::Wilson, c_sw: 0.0, antiperiodic: true };
    let kernel = Kernel::try_new(&space, &links, action)?;
    let interval = Spectrum::measure(&kernel, RHO)?.default_interval();
    let overlap = Overlap::new(&kernel, RHO, Approximation::Zolotarev { order: 12, interval })?;

    let source = point_source(&space, SITE)?;
    let mut solution = Spinors::try_zeros(&space, source.width())?;
    let mut inverter = overlap.inverter(Settings::default(), source.width())?;
    inverter.solve(MASS, &source, &mut solution, &())?;
    let quark = Propagator::new(vec![solution])?;

    for (mu, gamma) in Dirac::gammas().into_iter().enumerate() {
        let mut ahead = SITE;
        ahead[mu] += 1;
        let mut behind = SITE;
        behind[mu] -= 1;
        let forward = links.get_global(SITE, mu)? * quark.at_global(ahead)?;
        let backward = links.get_global(behind, mu)?.adjoint() * quark.at_global(behind)?;
        let value = 0.5 * (gamma * (forward - backward)).trace();
        if domain.comm().is_root() {
            println!("L({mu}) = {:.12e}", value.re);
        }
    }
    Ok(())
}
