//! `klover run`: every measurement that an input names.

use klover_campaign::session::Session;
use klover_campaign::{Directory, Result, Shard};

use super::job::JobArgs;
use crate::document::Document;
use crate::scheduler;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    job: JobArgs,
    /// Takes every n-th gauge file, starting at number i; i = n means 0, so arrays may count from 0 or 1
    #[arg(long, value_name = "i/n")]
    shard: Option<Shard>,
}

pub fn run(Args { job, shard }: &Args) -> Result<()> {
    Session::run(job.threads, |session| {
        let input = job.read(session, Document::run, |input| &mut input.output)?;
        input.notes.iter().for_each(|note| tracing::warn!("{note}"));
        let plan_note = Directory { root: input.output.directory.clone() }.plan(&job.input, &job.set);
        scheduler::run(session, &input, shard.unwrap_or_default(), plan_note)
    })
}
