//! Sweeping the chain from one missing configuration to the next. All ranks take the same path.

use std::collections::BTreeSet;
use std::fs;
use std::sync::Arc;
use std::time::{Duration, Instant};

use klover_campaign::progress::Progress;
use klover_campaign::session::Session;
use klover_campaign::{Error, Result};
use klover_domain::Domain;
use klover_fields::Simd;
use klover_formats::{ErrorKind, Publish, gauge};
use klover_gauge::Chain;

use super::checkpoint;
use super::ensemble::Ensemble;
use super::history::{History, estimate};
use crate::input::GenerateInput;

/// A field of the chain, and how many sweeps of either kind led to it.
pub(super) struct State {
    pub chain: Chain,
    pub sweeps: u64,
}

/// One job's work on an ensemble whose lock it holds.
pub(super) struct Job<'a> {
    pub session: &'a Session,
    pub input: &'a GenerateInput,
    pub ensemble: &'a Ensemble,
    pub domain: Arc<Domain>,
    pub simd: Simd,
    pub missing: BTreeSet<usize>,
    /// The sweeps that the stored checkpoint has behind it.
    pub checkpoint: Option<u64>,
    /// Empty except on rank 0.
    pub history: History,
    /// The session's clock when a field from which to resume was last written.
    pub saved_at: f64,
}

impl Job<'_> {
    pub fn run(mut self) -> Result<()> {
        let Ensemble { recipe, configurations, .. } = self.ensemble;
        let progress = Progress::new(recipe.sweeps_to(*configurations) as usize);
        let (mut current, mut reached) = (None, 0);
        while let Some(&wanted) = self.missing.first() {
            let mut state = self.start_for(wanted, current.take())?;
            // The search may have found earlier configurations damaged; they are on the way.
            let number = *self.missing.first().expect("the wanted one is still missing");
            progress.skip(state.sweeps as f64 - reached as f64);
            self.advance(&mut state, number, &progress)?;
            self.write_configuration(&state, number)?;
            (reached, current) = (state.sweeps, Some(state));
        }
        drop(progress);
        if recipe.is_lossless() && self.checkpoint.is_some_and(|sweeps| sweeps <= reached) {
            // One that cannot be removed only takes room.
            self.session.on_root(|| Ok(fs::remove_file(self.ensemble.checkpoint()).is_ok()))?;
        }
        self.report();
        Ok(())
    }

    /// Sweeps up to configuration `number`. A stop is an error, once the state is saved.
    fn advance(&mut self, state: &mut State, number: usize, progress: &Progress) -> Result<()> {
        let (recipe, stop) = (&self.ensemble.recipe, &self.session.stop);
        let per_update = recipe.sweeps_per_update();
        while state.sweeps < recipe.sweeps_to(number) {
            let update = state.sweeps / per_update + 1;
            if state.sweeps.is_multiple_of(per_update) {
                state.chain.heat_bath(recipe.beta, recipe.seed, update);
            } else {
                state.chain.overrelax();
            }
            state.sweeps += 1;
            if state.sweeps.is_multiple_of(per_update) {
                self.measure(&state.chain, update);
            }
            progress.show(state.sweeps as f64, || match update <= recipe.thermalization {
                true => format!("thermalising, update {update} of {}", recipe.thermalization),
                false => {
                    format!("update {update}, for configuration {number} of {}", self.ensemble.configurations)
                }
            });
            if stop.is_due() {
                self.write_checkpoint(state)?;
                return Err(stop.error());
            }
            if Duration::from_secs_f64(stop.clock() - self.saved_at) >= self.input.checkpoint.interval {
                self.write_checkpoint(state)?;
            }
        }
        Ok(())
    }

    /// Records the plaquette. The log shows thermalisation at updates 1, 2, 4, … and at its end.
    fn measure(&mut self, chain: &Chain, update: u64) {
        let (plaquette, thermalization) = (chain.plaquette(), self.ensemble.recipe.thermalization);
        if self.session.comm.is_root() {
            self.history.record(update, plaquette);
        }
        if update == thermalization || (update < thermalization && update.is_power_of_two()) {
            tracing::info!(update, plaquette, "thermalising, update {update}: plaquette {plaquette:.7}");
        }
    }

    fn write_checkpoint(&mut self, state: &State) -> Result<()> {
        let (start, path, recipe) = (Instant::now(), self.ensemble.checkpoint(), &self.ensemble.recipe);
        self.session.on_root(|| {
            let folder = path.parent().expect("it is in a folder");
            fs::create_dir_all(folder).map_err(Error::cannot("create", folder))?;
            self.history.save()
        })?;
        let update = state.sweeps / recipe.sweeps_per_update();
        let history = self.history.values().get(..update as usize).unwrap_or_default();
        checkpoint::write(&path, &self.input.to_json(), recipe, &state.chain.links(), state.sweeps, history)?;
        tracing::info!(update, "checkpoint after update {update}");
        self.checkpoint = Some(state.sweeps);
        self.note_saved(start);
        Ok(())
    }

    /// The history goes first, since the file is of no use for resuming without it.
    fn write_configuration(&mut self, state: &State, number: usize) -> Result<()> {
        let Ensemble { recipe, configurations, .. } = self.ensemble;
        if !recipe.is_lossless() && self.missing.len() == 1 && self.checkpoint < Some(state.sweeps) {
            // Only this lets a later job extend the chain without repeating it.
            self.write_checkpoint(state)?;
        }
        self.session.on_root(|| self.history.save())?;
        let (start, path, update) =
            (Instant::now(), self.ensemble.configuration(number), recipe.updates_to(number));
        let note = format!(r#"{{"chain":{},"configuration":{number},"update":{update}}}"#, recipe.to_json());
        match gauge::write(&state.chain.links(), &path, recipe.format(), Publish::New, &note) {
            // Where there are no locks, another job on this chain may have written the same bytes.
            Err(error) if error.kind == ErrorKind::Exists => tracing::warn!("{error}; it is kept"),
            other => other.map_err(Error::failed)?,
        }
        let (plaquette, file) = (self.history.after(update).unwrap_or_default(), path.display().to_string());
        tracing::info!(
            configuration = number,
            update,
            plaquette,
            file,
            "configuration {number} of {configurations}, update {update}: plaquette {plaquette:.7}, {file}"
        );
        self.missing.remove(&number);
        if recipe.is_lossless() {
            self.note_saved(start);
        }
        Ok(())
    }

    /// Restarts the checkpoint interval, and keeps time for such a write before the deadline.
    fn note_saved(&mut self, start: Instant) {
        let mut seconds = [start.elapsed().as_secs_f64()];
        self.session.comm.max(&mut seconds);
        self.session.stop.reserve(seconds[0]);
        // The clock advances only in this call. A stop that is due stays so, and the next sweep heeds it.
        let _ = self.session.stop.check_now();
        self.saved_at = self.session.stop.clock();
    }

    fn report(&self) {
        let Ensemble { recipe, configurations, directory } = self.ensemble;
        let updates = recipe.thermalization as usize..recipe.updates_to(*configurations) as usize;
        if let Some((mean, error)) = self.history.values().get(updates).and_then(estimate) {
            tracing::info!(mean, error, "mean plaquette after thermalisation: {mean:.7} ± {error:.7}");
        }
        tracing::info!("done: {configurations} configuration(s) in {}", directory.root.display());
    }
}
