//! Finding finished results, setting damaged files aside, and adding a result.

use std::fs;
use std::path::{Path, PathBuf};

use klover_campaign::Result;
use klover_domain::Domain;
use klover_formats::{ErrorKind, Lattice, Publish, Record, Stored};
use serde::{Deserialize, Serialize};

use super::job::Job;
use super::work::Work;
use crate::campaign::{CHECKPOINT, Failure, Parameters, RESULT, note};

/// What the directory has of one work.
#[derive(Default, Serialize, Deserialize)]
struct Holdings {
    /// A result that is good enough, and whether it has a propagator that is yet to be verified.
    finished: Option<(PathBuf, bool)>,
    /// The most accurate result that has a propagator.
    seed: Option<PathBuf>,
    /// With what is wrong with each.
    damaged: Vec<(PathBuf, String)>,
    /// A job died between writing the result and removing its checkpoint.
    spent_checkpoint: bool,
    /// A pair of masses waits for the propagator.
    is_awaited: bool,
    /// A file that has the propagator itself, as accurate as it is asked for.
    solution: Option<PathBuf>,
}

pub enum Claim {
    Finished,
    Open { seed: Option<PathBuf> },
}

/// Splits what is wrong with a file's content from what is no reason to touch it: a failing disk, or a newer format.
pub fn damage<T>(opened: Result<T, klover_formats::Error>) -> Result<Result<T, String>> {
    match opened {
        Err(error) if matches!(error.kind, ErrorKind::Io | ErrorKind::Newer) => Err(error.into()),
        opened => Ok(opened.map_err(|error| error.cause)),
    }
}

/// The parameters of a file, if it is of this format and belongs to this work, whatever its name says.
pub fn parameters_for(work: &Work, record: &Record, format: &str) -> Option<Parameters> {
    let on_field = record.format == format && record.text("gauge_checksum") == Some(&work.checksum);
    Parameters::of(record).filter(|stored| on_field && stored.identity() == work.parameters.identity())
}

/// [`parameters_for`], if the file also has the choices that were made for `asked`.
pub fn parameters_for_equation(
    work: &Work,
    record: &Record,
    format: &str,
    asked: &Parameters,
) -> Option<Parameters> {
    parameters_for(work, record, format).filter(|stored| stored.is_same_equation(asked))
}

fn look(work: &Work, listing: &[String]) -> Result<Holdings> {
    let (mut holdings, mut best) = (Holdings::default(), f64::INFINITY);
    for path in work.place.results(listing) {
        let record = match damage(Stored::open_small(&path))? {
            Ok(stored) => stored.record,
            Err(cause) => {
                holdings.damaged.push((path, cause));
                continue;
            }
        };
        let Some(stored) = parameters_for(work, &record, RESULT) else { continue };
        let residuals = record.array::<f64>("residuals").into_iter().flat_map(|(_, residuals)| residuals);
        let residual = residuals.copied().fold(0.0, f64::max);
        if stored.saves() && residual < best {
            (holdings.seed, best) = (Some(path.clone()), residual);
        }
        if stored.saves() && work.parameters.is_solved_in(&record) {
            holdings.solution = Some(path.clone());
        }
        if work.parameters.is_satisfied_by(&record) {
            holdings.finished = Some((path, stored.saves()));
            // One that was heading for a tighter result is kept for the command that asked for it.
            holdings.spent_checkpoint |= Stored::open_small(&work.place.checkpoint).is_ok_and(|stored| {
                Parameters::of(&stored.record).is_some_and(|its| its.is_satisfied_by(&record))
            });
        }
    }
    Ok(holdings)
}

impl Job<'_> {
    /// A propagator that a pair waits for is finished only if its solutions are on disk too. Not collective.
    fn holdings(&self, work: &Work, listing: &[String]) -> Result<Holdings> {
        let mut holdings = look(work, listing)?;
        for pair in work.task.pairs(self.input) {
            holdings.is_awaited =
                holdings.is_awaited || look(&work.beside(self, &pair), listing)?.finished.is_none();
        }
        if holdings.is_awaited {
            let is_whole = |path: &PathBuf| {
                Stored::open_small(path).is_ok_and(|Stored { record, .. }| {
                    parameters_for(work, &record, CHECKPOINT).is_some()
                        && work.parameters.is_solved_in(&record)
                })
            };
            holdings.solution =
                holdings.solution.or_else(|| Some(work.place.checkpoint.clone()).filter(is_whole));
            holdings.finished = holdings.finished.and(holdings.solution.clone()).map(|path| (path, true));
            holdings.spent_checkpoint = false;
        }
        Ok(holdings)
    }

    /// The file from which a pair can read this work's propagator.
    pub fn solution(&self, work: &Work) -> Result<Option<PathBuf>> {
        self.session.on_root(|| Ok(self.holdings(work, &work.place.listing())?.solution))
    }

    /// Those of one field's works that need attention. It takes no lock and writes nothing.
    pub fn unfinished<'w>(&self, works: Vec<Work<'w>>) -> Result<Vec<Work<'w>>> {
        let all: Vec<Holdings> = self.session.on_root(|| {
            let listing = works.first().map(|work| work.place.listing()).unwrap_or_default();
            works.iter().map(|work| self.holdings(work, &listing)).collect()
        })?;
        let mut unfinished = Vec::new();
        for (work, holdings) in works.into_iter().zip(all) {
            // A checkpoint that a pair waits for is safe from other jobs only under the lock.
            let is_settled =
                holdings.damaged.is_empty() && !holdings.spent_checkpoint && !holdings.is_awaited;
            match holdings.finished.filter(|_| is_settled) {
                Some((path, large)) if !large || self.verify(&path)?.is_ok() => self.count_found(1),
                _ => unfinished.push(work),
            }
        }
        Ok(unfinished)
    }

    /// Reads all of a file, with the ranks' help.
    pub fn verify(&self, path: &Path) -> Result<Result<Stored, String>> {
        damage(Stored::open_on(&self.session.comm, path))
    }

    /// Looks again, for the holder of the work's lock, and puts its files in order.
    pub fn claim(&self, work: &Work) -> Result<Claim> {
        loop {
            let mut holdings = self.session.on_root(|| self.holdings(work, &work.place.listing()))?;
            work.is_awaited.set(holdings.is_awaited);
            if let Some((path, true)) = &holdings.finished {
                holdings.damaged.extend(self.verify(path)?.err().map(|cause| (path.clone(), cause)));
            }
            for (path, cause) in &holdings.damaged {
                self.set_aside(path, &format!("is damaged: {cause}"))?;
            }
            if !holdings.damaged.is_empty() {
                continue;
            }
            if holdings.spent_checkpoint {
                self.tidy(work);
            }
            if holdings.finished.is_some() {
                return Ok(Claim::Finished);
            }
            let failure = self.session.on_root(|| Ok(note::read::<Failure>(&work.place.failure)))?;
            failure.into_iter().for_each(|failure| work.inherit(failure.cost));
            return Ok(Claim::Open { seed: holdings.seed });
        }
    }

    pub fn set_aside(&self, path: &Path, why: &str) -> Result<()> {
        let aside = self.session.on_root(|| self.directory.set_aside(path))?;
        tracing::warn!(
            "{} {why}; it is set aside as {}, and its work is done again",
            path.display(),
            aside.display()
        );
        Ok(())
    }

    /// Adds a result under a name that nothing has, and then removes what led up to it.
    pub fn publish(
        &self,
        work: &Work,
        domain: &Domain,
        mut record: Record,
        fields: &[Lattice],
    ) -> Result<()> {
        work.cost().store(&mut record);
        loop {
            let path = self.session.on_root(|| Ok(work.place.next_result()))?;
            match record.write_on(domain, &path, fields, Publish::New) {
                // Without locks, another job may have been quicker.
                Err(error) if error.kind == ErrorKind::Exists => match self.claim(work)? {
                    Claim::Finished => break,
                    Claim::Open { .. } => {}
                },
                written => break written?,
            }
        }
        self.tidy(work);
        Ok(())
    }

    /// For the holder of the work's lock.
    pub fn tidy_if_spent(&self, work: &Work) -> Result<()> {
        if self.session.on_root(|| self.holdings(work, &work.place.listing()))?.spent_checkpoint {
            self.tidy(work);
        }
        Ok(())
    }

    fn tidy(&self, work: &Work) {
        if self.session.comm.is_root() {
            let _ = fs::remove_file(&work.place.failure);
            if !work.keeps_checkpoint() {
                let _ = fs::remove_file(&work.place.checkpoint);
            }
        }
    }
}
