//! `klover bench`: how fast the kernels, the halo, the solver and the gauge updates are, beside the limits
//! of the machine.
//!
//! All ranks and threads work at once, on the limits too, so every figure includes their competition for
//! caches and memory. Times are wall-clock times of the slowest rank, and rates are those of the whole job.

mod kernels;
mod limits;
mod solve;
mod text;
mod timer;
mod updates;

use klover_domain::{Coords, Domain, Layout};
use klover_fields::Space;
use serde::Serialize;

use crate::cli;
use crate::error::Result;
use crate::run::numerics::PROCESS_BYTES;
use crate::session::{self, Session};

#[derive(clap::Args)]
pub struct Args {
    /// The whole lattice, which the ranks divide
    #[arg(long, value_name = "X,Y,Z,T", default_value = "8,8,8,8", value_parser = cli::parse_dims)]
    dims: Coords,
    /// Threads per rank [default: the rank's share of the cores that it is bound to]
    #[arg(long, value_name = "N", value_parser = cli::parse_threads)]
    threads: Option<usize>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// Of the synthetic links, whose plaquette is about 0.6.
const ROUGHNESS: f64 = 0.3;

#[derive(Serialize)]
struct Report {
    klover_version: &'static str,
    dims: Coords,
    grid: Coords,
    ranks: usize,
    threads: usize,
    simd: &'static str,
    limits: limits::Limits,
    kernels: Vec<kernels::Application>,
    halos: Vec<kernels::Halo>,
    solver: solve::Solve,
    updates: updates::Updates,
}

pub fn run(args: &Args) -> Result<()> {
    Session::run(args.threads, |session| {
        let report = measure(session, args.dims)?;
        session.on_root(|| match args.json {
            true => cli::print(format!("{:#}\n", serde_json::json!(report))),
            false => cli::print(report.to_string()),
        })
    })
}

fn measure(session: &Session, dims: Coords) -> Result<Report> {
    let simd = session.agree(session::simd())?;
    let (ranks, threads) = (session.comm.size(), session.workers.count());
    let layout = Layout::new(dims, None, ranks)?;
    let (grid, small) = (layout.grid(), solve::layout(&layout)?);
    let parts = [kernels::bytes(&layout, threads), updates::bytes(&layout), solve::bytes(&small, threads)];
    let bytes = PROCESS_BYTES + Domain::bytes(&layout) + parts.into_iter().fold(0, usize::max);
    session.memory.require(&format!("the lattice {dims:?}"), bytes)?;
    let space_of = |dims| -> Result<_> {
        Ok(Space::new(Domain::new(dims, Some(grid), session.comm.clone(), session.workers.clone())?, simd))
    };

    let space = space_of(dims)?;
    tracing::info!("measuring the machine's limits");
    let limits = limits::measure(session, &space)?;
    tracing::info!("timing the kernels");
    let kernels = kernels::applications(session, &space, &limits)?;
    let halos = kernels::halos(session, space.domain())?;
    tracing::info!("timing the gauge updates");
    let updates = updates::measure(session, &space)?;
    tracing::info!("timing a solve on {:?}", small.dims());
    let solver = solve::measure(session, &space_of(small.dims())?)?;
    let (klover_version, simd) = (env!("CARGO_PKG_VERSION"), simd.name());
    Ok(Report { klover_version, dims, grid, ranks, threads, simd, limits, kernels, halos, solver, updates })
}
