//! `klover run`: every measurement that an input names.

use crate::error::{Error, Result};
use crate::session::Session;

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: &Args) -> Result<()> {
    Session::run(None, |_| Err(Error::bad_input("`klover run` is not built yet")))
}
