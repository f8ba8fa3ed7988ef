//! `klover generate`: a quenched ensemble.

use klover_campaign::Result;
use klover_campaign::session::Session;

use super::job::JobArgs;
use crate::document::Document;
use crate::generate;

pub type Args = JobArgs;

pub fn run(job: &Args) -> Result<()> {
    Session::run(job.threads, |session| {
        generate::run(session, &job.read(session, Document::generate, |input| &mut input.output)?)
    })
}
