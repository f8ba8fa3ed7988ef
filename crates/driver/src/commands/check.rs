//! `klover check`: what an input would do and need, without MPI and without writing anything.

use std::fmt::Write;
use std::path::PathBuf;

use klover_campaign::human::{self, bytes};
use klover_campaign::session::Memory;
use klover_campaign::{Error, Exit, Result};
use klover_domain::{Comm, Coords, Layout};
use klover_solvers::Eigensolver;
use serde::Serialize;

use crate::campaign::{Directory, Field, Measurement, Task};
use crate::commands::arguments;
use crate::input::{Action, Document, Gauge, GenerateInput, Input, RunInput};
use crate::run::numerics;
use crate::run::preflight::{self, PROPAGATOR_SITE_BYTES, Size, VECTOR_SITE_BYTES};
use crate::stdout;

#[derive(clap::Args)]
pub struct Args {
    /// The input of `run` or `generate`, in TOML or JSON
    input: PathBuf,
    /// Plan for this many ranks [default: those of lattice.grid, or 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    ranks: Option<u32>,
    /// Plan for this many threads per rank
    #[arg(long, value_name = "N", default_value = "1", value_parser = arguments::parse_threads)]
    threads: usize,
    /// Changes one key of the input, as for `run`
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// What the fields of one size need. Amounts are in bytes.
#[derive(Default, Serialize)]
struct Plan {
    dims: Coords,
    ranks: usize,
    grid: Coords,
    local_dims: Coords,
    fields: usize,
    results: usize,
    memory_per_rank: usize,
    sources_at_once: Option<usize>,
    /// With four sources at once, which `run` falls back to.
    least_memory_per_rank: Option<usize>,
    /// The largest subspace that the eigensolver starts with, and its share of `memory_per_rank` while it runs.
    eigensolver_vectors: Option<usize>,
    eigensolver_memory_per_rank: Option<usize>,
    /// By kernel: what a rank sends in one application to one spinor, in single precision.
    halo_per_application: std::collections::BTreeMap<&'static str, usize>,
    disk: u64,
    /// At one time, for one job.
    disk_for_checkpoints: u64,
}

impl Plan {
    fn on(layout: &Layout) -> Self {
        let (dims, grid, local_dims) = (layout.dims(), layout.grid(), layout.local_dims());
        Self { dims, ranks: grid.iter().product(), grid, local_dims, ..Self::default() }
    }
}

pub fn run(args: &Args) -> Result<()> {
    let input = Document::read(&args.input, &args.set)?.any()?;
    let (grid, output) = match &input {
        Input::Run(input) => (input.lattice.grid, &input.output),
        Input::Generate(input) => (input.lattice.grid, &input.output),
    };
    let ranks =
        args.ranks.map(|ranks| ranks as usize).or(grid.map(|grid| grid.iter().product())).unwrap_or(1);
    // More ranks may be meant for any number of other nodes.
    let memory = (ranks == 1).then(|| Memory::of_job(&Comm::solo()));
    let plans = match &input {
        Input::Run(input) => plan_run(input, (ranks, args.threads), memory)?,
        Input::Generate(input) => vec![plan_generate(input, ranks)?],
    };
    for plan in &plans {
        let what = format!("the lattice {:?}", plan.dims);
        if let Some(Err(error)) = memory.map(|memory| memory.require(&what, plan.memory_per_rank)) {
            tracing::warn!("on this machine, {error}");
        }
    }
    let directory = Directory { root: output.directory.clone() };
    let disk = plans
        .iter()
        .fold(0, |sum: u64, plan| sum.saturating_add(plan.disk).saturating_add(plan.disk_for_checkpoints));
    match (directory.check(), directory.free_bytes()) {
        (Err(error), _) => tracing::warn!("{error}; give `run` another with --output"),
        (_, Some(free)) if free < disk => {
            tracing::warn!(
                "{} has {} free, and all the output takes {}",
                directory.root.display(),
                bytes(free),
                bytes(disk)
            )
        }
        _ => {}
    }
    if args.json {
        let mut summary = serde_json::json!(plans[0]);
        (summary["input"], summary["other_lattices"]) =
            (serde_json::json!(input), serde_json::json!(plans[1..]));
        return stdout::print(format!("{summary:#}\n"));
    }
    let resolved = toml::to_string(&input).unwrap_or_else(|_| format!("{:#}\n", serde_json::json!(input)));
    stdout::print(human::printable(&plans.iter().fold(resolved, |text, plan| text + &describe(plan))))
}

fn plan_run(input: &RunInput, (ranks, threads): (usize, usize), memory: Option<Memory>) -> Result<Vec<Plan>> {
    input.notes.iter().for_each(|note| tracing::warn!("{note}"));
    if let Gauge::Files { unmatched, .. } = &input.gauge {
        unmatched.iter().for_each(|glob| tracing::warn!("no file matches {} yet", glob.display()));
    }
    let size = |dims| {
        Size::new(input, dims, (ranks, threads), |bytes| memory.is_none_or(|memory| memory.fits(bytes)))
    };
    let mut lattices: Vec<(Size, usize)> =
        Vec::from_iter(input.lattice.dims.map(size).transpose()?.map(|size| (size, 0)));
    let mut is_bad = false;
    for field in Field::all(input) {
        match preflight::dims_of(input, &field) {
            Ok(dims) => match lattices.iter_mut().find(|(size, _)| size.layout.dims() == dims) {
                Some((_, fields)) => *fields += 1,
                None => lattices.push((size(dims)?, 1)),
            },
            Err(error) => is_bad |= error.report().exit == Exit::BadInput,
        }
    }
    if is_bad {
        return Err(Error::reported(Exit::BadInput));
    }
    let tasks = Task::all(input);
    let plan = |(size, fields): (Size, usize)| {
        let (layout, solves) = (&size.layout, input.propagator.is_some());
        let halo = |kernel: &crate::input::KernelKind| (kernel.name(), numerics::halo_bytes(layout, *kernel));
        let per_field: f64 = tasks.iter().map(|task| result_bytes(input, task, layout) as f64).sum();
        let vectors = input.mode_counts().map(|(_, count)| Eigensolver::subspace(layout, count)).max();
        let [propagator, vector] =
            [PROPAGATOR_SITE_BYTES, VECTOR_SITE_BYTES].map(|site| site * layout.global_volume() as u64);
        let checkpoints = input.propagator.as_ref().map_or(0, |wanted| wanted.checkpoints() as u64);
        let narrows = solves && size.width == 12 && input.solver.sources_at_once.is_none();
        Plan {
            fields,
            results: fields * tasks.len(),
            memory_per_rank: size.bytes,
            sources_at_once: solves.then_some(size.width),
            least_memory_per_rank: narrows
                .then(|| numerics::memory(input, layout, (4, threads), numerics::LIKELY_ORDER)),
            eigensolver_vectors: vectors,
            eigensolver_memory_per_rank: vectors.map(|vectors| Eigensolver::bytes(layout, vectors)),
            halo_per_application: input.operator.kernel.iter().map(halo).collect(),
            disk: ((per_field + exact_modes(input) as f64 * vector as f64) * fields.max(1) as f64) as u64,
            disk_for_checkpoints: (checkpoints * propagator).max(2 * vectors.unwrap_or(0) as u64 * vector),
            ..Plan::on(layout)
        }
    };
    Ok(lattices.into_iter().map(plan).collect())
}

/// How many exact modes are stored for each field.
fn exact_modes(input: &RunInput) -> usize {
    let mut sets: Vec<_> = input.actions().into_iter().filter_map(Action::modes).collect();
    sets.dedup();
    let are_used = Task::all(input).iter().any(|task| task.action.is_some());
    usize::from(are_used)
        * input.smearings().len()
        * input.kernels().len()
        * sets.iter().map(|set| set.1).sum::<usize>()
}

/// About the size of a result's file.
fn result_bytes(input: &RunInput, task: &Task, layout: &Layout) -> u64 {
    const STRUCTURE: usize = 16 << 10;
    let data = match (&task.measurement, &input.propagator) {
        (Measurement::Propagator { source, .. } | Measurement::MassPair { source, .. }, Some(wanted)) => {
            let solves = usize::from(task.quarks().is_none());
            let (channels, sinks) =
                (8 + 2 * solves * usize::from(wanted.nucleon), 1 + usize::from(source.steps > 0));
            let momenta = klover_physics::momenta(wanted.max_momentum_squared).len();
            let saved = usize::from(wanted.save) * PROPAGATOR_SITE_BYTES as usize * layout.global_volume();
            solves * saved + sinks * channels * 16 * layout.dims()[3] * momenta
        }
        (Measurement::Flow(flow), _) => 3 * 8 * (flow.time / flow.step) as usize,
        (Measurement::Violation(violation), _) => 3 * 8 * violation.vectors,
        _ => 0,
    };
    (STRUCTURE + data) as u64
}

fn plan_generate(input: &GenerateInput, ranks: usize) -> Result<Plan> {
    let layout = Layout::new(input.dims(), input.lattice.grid, ranks)?;
    let (fields, field) = (input.generate.configurations, 4 * 9 * 16 * layout.global_volume() as u64);
    let halved = input.generate.format == crate::input::GaugeFormat::Raw32;
    Ok(Plan {
        fields,
        memory_per_rank: crate::generate::memory(&layout),
        disk: (field >> u32::from(halved)).saturating_mul(fields as u64),
        disk_for_checkpoints: 2 * field,
        ..Plan::on(&layout)
    })
}

/// As comments, so that all that is printed is still an input.
fn describe(plan: &Plan) -> String {
    let Plan { dims, ranks, grid, local_dims, fields, results, .. } = plan;
    let mut text = format!("\n# lattice: {dims:?}\n# gauge fields: {fields}\n");
    if *results > 0 {
        let _ = writeln!(text, "# results: {results}");
    }
    let _ = writeln!(text, "# process grid: {grid:?}, {ranks} rank(s) of {local_dims:?} sites");
    let sources =
        plan.sources_at_once.map(|width| format!(", with {width} sources at once")).unwrap_or_default();
    let _ = writeln!(text, "# memory per rank: {}{sources}", bytes(plan.memory_per_rank as u64));
    if let Some(least) = plan.least_memory_per_rank {
        let _ = writeln!(text, "#   where that does not fit: {}, with 4", bytes(least as u64));
    }
    if let Some((vectors, memory)) = plan.eigensolver_vectors.zip(plan.eigensolver_memory_per_rank) {
        let _ =
            writeln!(text, "#   of which the eigensolver: {}, for {vectors} vectors", bytes(memory as u64));
    }
    for (kernel, &halo) in &plan.halo_per_application {
        let _ =
            writeln!(text, "# halo, {kernel}: {} sent per rank, application and spinor", bytes(halo as u64));
    }
    let each = if *fields == 0 { " per field" } else { "" };
    let _ = writeln!(
        text,
        "# disk: {}{each}, and up to {} for checkpoints",
        bytes(plan.disk),
        bytes(plan.disk_for_checkpoints)
    );
    text
}
