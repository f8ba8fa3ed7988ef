//! The pion correlator on one gauge file, in any format that states its lattice.
//!
//! ```sh
//! cargo build --release --example pion
//! mpirun -n 4 target/release/examples/pion conf.1200
//! ```

use std::error::Error;
use std::path::PathBuf;

use klover::{
    Action, Approximation, Domain, Form, Kernel, Mpi, Overlap, Propagator, Settings, Simd, Smearing, Space,
    Spinors, Stencil, Workers, gauge, mesons, point_source,
};

const RHO: f64 = 1.0;
const MASS: f64 = 0.1;
const ORIGIN: [usize; 4] = [0; 4];

/// Prints C(t) at rest.
pub fn main() -> Result<(), Box<dyn Error>> {
    let path = PathBuf::from(std::env::args_os().skip(1).next_back().ok_or("give a gauge file")?);
    let mpi = Mpi::start()?;

    let options = gauge::Options::default();
    let dims = gauge::probe(&path, &options)?.dims;
    let domain = Domain::new(dims, None, mpi.world(), Workers::new(1))?;
    let space = Space::new(domain.clone(), Simd::best());
    let links = gauge::read(&domain, &path, &options)?.links;

    let smeared = Smearing::Ape { alpha: 0.72 }.try_apply(&links, 1)?;
    let action = Action { stencil: Stencil::Brillouin, c_sw: 0.0, antiperiodic: true };
    let kernel = Kernel::try_new(&space, &smeared, action)?;
    let sign = Approximation::KenneyLaub { order: 4, form: Form::PartialFractions, scale: 1.0 };
    let overlap = Overlap::new(&kernel, RHO, sign)?;

    let source = point_source(&space, ORIGIN)?;
    let mut solution = Spinors::try_zeros(&space, source.width())?;
    let mut inverter = overlap.inverter(Settings::default(), source.width())?;
    inverter.solve(MASS, &source, &mut solution, &())?;

    let quark = Propagator::new(vec![solution])?;
    let correlators = mesons([&quark, &quark], ORIGIN, 0)?;
    let pion = correlators.get("g5-g5", [0, 0, 0]).ok_or("there is no pion")?;
    if domain.comm().is_root() {
        for (t, value) in pion.iter().enumerate() {
            println!("C({t}) = {:.12e}", value.re);
        }
    }
    Ok(())
}
