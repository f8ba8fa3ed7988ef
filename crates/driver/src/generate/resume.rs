//! Finding the latest stored field from which the chain can reach a configuration.

use klover_campaign::Result;
use klover_formats::gauge;
use klover_gauge::Chain;

use super::checkpoint;
use super::ensemble::damage;
use super::job::{Job, State};

impl Job<'_> {
    /// The furthest of `current`, the checkpoint and the earlier configurations that is not beyond
    /// configuration `number`; failing those, the cold start. What proves damaged is set aside.
    pub(super) fn start_for(&mut self, number: usize, mut current: Option<State>) -> Result<State> {
        let recipe = &self.ensemble.recipe;
        let is_usable = |&earlier: &usize| recipe.is_lossless() && !self.missing.contains(&earlier);
        let reached = current.as_ref().map_or(0, |state| state.sweeps);
        let ahead = (1..number).rev().take_while(|&earlier| recipe.sweeps_to(earlier) > reached);
        let mut starts: Vec<_> = ahead.filter(is_usable).map(|n| (recipe.sweeps_to(n), Some(n))).collect();
        let checkpoint =
            self.checkpoint.filter(|&sweeps| reached < sweeps && sweeps <= recipe.sweeps_to(number));
        starts.extend(checkpoint.map(|sweeps| (sweeps, None)));
        starts.sort();
        for (_, configuration) in starts.into_iter().rev() {
            let found = match configuration {
                Some(earlier) => self.read_configuration(earlier)?,
                None => self.read_checkpoint()?,
            };
            if found.is_some() {
                current = found;
                break;
            }
        }
        Ok(current.unwrap_or_else(|| State { chain: Chain::cold(&self.domain, self.simd), sweeps: 0 }))
    }

    fn read_checkpoint(&mut self) -> Result<Option<State>> {
        let (path, recipe) = (self.ensemble.checkpoint(), &self.ensemble.recipe);
        let (stored, links) = match checkpoint::read(&self.domain, &path) {
            Ok(read) => read,
            Err(error) => {
                self.checkpoint = None;
                return self
                    .session
                    .on_root(|| self.ensemble.set_aside(&path, &damage(error)?))
                    .map(|()| None);
            }
        };
        let sweeps = checkpoint::sweeps(&stored, recipe, &path)?;
        if self.session.comm.is_root() {
            (1..)
                .zip(checkpoint::history(&stored))
                .for_each(|(update, &value)| self.history.record(update, value));
        }
        let update = sweeps / recipe.sweeps_per_update();
        tracing::info!(update, "resuming from {}, after update {update}", path.display());
        Ok(Some(State { chain: Chain::new(&links, self.simd), sweeps }))
    }

    /// A file is believed only if it has the very plaquette that the history records for it.
    fn read_configuration(&mut self, number: usize) -> Result<Option<State>> {
        let (path, recipe) = (self.ensemble.configuration(number), &self.ensemble.recipe);
        let update = recipe.updates_to(number);
        let Some(recorded) = self.session.on_root(|| Ok(self.history.after(update)))? else {
            return Ok(None);
        };
        let chain = match gauge::read(&self.domain, &path, &self.ensemble.options()) {
            Ok(read) => Chain::new(&read.links, self.simd),
            Err(error) => {
                self.missing.insert(number);
                return self
                    .session
                    .on_root(|| self.ensemble.set_aside(&path, &damage(error)?))
                    .map(|()| None);
            }
        };
        let plaquette = chain.plaquette();
        if plaquette != recorded {
            let message =
                format!("{}: its plaquette is {plaquette}, but the history has {recorded}", path.display());
            self.missing.insert(number);
            return self.session.on_root(|| self.ensemble.set_aside(&path, &message)).map(|()| None);
        }
        tracing::info!(update, "resuming from {}, after update {update}", path.display());
        Ok(Some(State { chain, sweeps: recipe.sweeps_to(number) }))
    }
}
