//! The command line.

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::error::{Error, Exit, Result};
use crate::session::Launch;
use crate::{logging, progress};

const EXIT_CODES: &str = "Exit codes: 0 done; 2 bad input or an unreadable file; 75 stopped with work left \
                          (the same command continues); 1 anything else.";

/// The overlap Dirac operator on CPUs, under MPI.
#[derive(Parser)]
#[command(name = "klover", version, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// How the log on stderr is written
    #[arg(long, global = true, value_name = "FORMAT", default_value = "text", ignore_case = true)]
    log_format: logging::Format,
    /// How progress is shown on stderr [default: a bar on a terminal, otherwise lines]
    #[arg(long, global = true, value_name = "STYLE", ignore_case = true)]
    progress: Option<progress::Style>,
}

#[derive(Subcommand)]
enum Command {
    /// Make every measurement that an input names; the same command resumes it
    Run(crate::run::Args),
    /// Make a quenched ensemble; the same command resumes or extends it
    Generate(crate::generate::Args),
    /// Validate an input, and print it resolved, with its process grid, memory and disk
    Check(crate::check::Args),
    /// Describe a gauge file, or what an output directory has done, left and failed
    Info(crate::info::Args),
    /// Fit masses, chiral limits and costs, and write tables, plots and a report
    Analyze(crate::analyze::Args),
    /// Print correlators as CSV, JSON or qpb's text
    Export(crate::export::Args),
    /// Rewrite a gauge file in another format
    Convert(crate::convert::Args),
    /// Time the kernels, the halo, a solve and the gauge updates, beside the limits of this machine
    Bench(crate::bench::Args),
    /// Print a commented input, or list them all
    Example(crate::example::Args),
    /// Print a Slurm script that stops before the time limit and requeues itself
    Jobscript(crate::jobscript::Args),
}

impl Command {
    /// The other commands never start MPI, so they work on login nodes that forbid it.
    fn needs_mpi(&self) -> bool {
        matches!(self, Self::Run(_) | Self::Generate(_) | Self::Bench(_))
    }

    fn run(&self) -> Result<()> {
        match self {
            Self::Run(args) => crate::run::run(args),
            Self::Generate(args) => crate::generate::run(args),
            Self::Check(args) => crate::check::run(args),
            Self::Info(args) => crate::info::run(args),
            Self::Analyze(args) => crate::analyze::run(args),
            Self::Export(args) => crate::export::run(args),
            Self::Convert(args) => crate::convert::run(args),
            Self::Bench(args) => crate::bench::run(args),
            Self::Example(args) => crate::example::run(args),
            Self::Jobscript(args) => crate::jobscript::run(args),
        }
    }
}

pub fn main() -> ExitCode {
    let launch = Launch::detect();
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => {
            if launch.is_first() {
                let _ = error.print();
            }
            launch.let_first_speak();
            return ExitCode::from(if error.use_stderr() { Exit::BadInput as u8 } else { 0 });
        }
    };
    logging::start(cli.log_format);
    progress::choose(cli.progress, cli.log_format);
    if !cli.command.needs_mpi() && launch.processes > 1 {
        if !launch.is_first() {
            return ExitCode::SUCCESS;
        }
        tracing::warn!("this command needs no launcher; one of the {} processes runs it", launch.processes);
    }
    match cli.command.run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => ExitCode::from(error.report().exit as u8),
    }
}

/// Writes a command's data to stdout. A reader that has left, as `head` does, is no error.
pub fn print(data: impl AsRef<[u8]>) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(data.as_ref()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::failed(format!("cannot write to stdout: {error}")))
        }
        _ => Ok(()),
    }
}

/// The value of `--dims X,Y,Z,T`.
pub fn parse_dims(text: &str) -> Result<[usize; 4], String> {
    let extents = text.trim_matches(['[', ']']).split([',', 'x']).map(|extent| extent.trim().parse().ok());
    let dims = extents.collect::<Option<Vec<usize>>>().and_then(|extents| extents.try_into().ok());
    dims.ok_or_else(|| "expected four extents X,Y,Z,T, such as 24,24,24,48".into())
}

/// The value of `--threads N`.
pub fn parse_threads(text: &str) -> Result<usize, String> {
    let most = klover_domain::CHUNKS;
    let threads = text.parse().ok().filter(|threads| (1..=most).contains(threads));
    threads.ok_or_else(|| format!("expected from 1 to {most} threads per rank"))
}

/// The absolute path for `--output`. It must be UTF-8, since the resolved input is stored as JSON.
pub fn output_directory(output: &str) -> Result<std::path::PathBuf> {
    let refuse = |cause: String| Error::bad_input(format!("--output {output:?}: {cause}"));
    let directory = std::path::absolute(output).map_err(|cause| refuse(cause.to_string()))?;
    directory.to_str().ok_or_else(|| refuse("the working directory's name is not UTF-8".into()))?;
    Ok(directory)
}
