//! One start of `klover run`: its fields in turn, then the work that other jobs had in hand.

use std::cell::{Cell, RefCell};
use std::path::PathBuf;

use klover_campaign::progress::Progress;
use klover_campaign::session::{Memory, Session};
use klover_campaign::{Error, Exit, Result};
use klover_fields::Simd;

use super::archive::Claim;
use super::preflight::Size;
use super::work::{Setback, Work};
use crate::campaign::{Cost, Directory, Failure, Field, Survey, Task, note};
use crate::input::RunInput;

pub struct Job<'a> {
    pub session: &'a Session,
    pub input: &'a RunInput,
    pub input_json: String,
    pub simd: Simd,
    pub directory: Directory,
    /// Those of all shards.
    pub fields: Vec<Field>,
    pub tally: RefCell<Tally>,
    pub progress: Progress,
    tasks: Vec<Task>,
    plan: PathBuf,
    has_begun: Cell<bool>,
}

/// What became of the tasks so far.
#[derive(Default)]
pub struct Tally {
    computed: usize,
    found: usize,
    failed: usize,
    bad_fields: usize,
    pub kernel_applications: u64,
    /// The last failure that many tasks may have in common.
    last_cause: Option<(String, String)>,
}

impl<'a> Job<'a> {
    pub fn new(
        session: &'a Session,
        input: &'a RunInput,
        simd: Simd,
        args: &super::Args,
        fields: usize,
    ) -> Self {
        let (directory, tasks) = (Directory { root: input.output.directory.clone() }, Task::all(input));
        let (plan, progress) = (directory.plan(&args.input, &args.set), Progress::new(fields * tasks.len()));
        let (fields, (tally, has_begun)) = (Field::all(input), Default::default());
        Self {
            session,
            input,
            input_json: input.to_json(),
            simd,
            directory,
            fields,
            tally,
            tasks,
            progress,
            plan,
            has_begun,
        }
    }

    pub fn run(&self, fields: Vec<(&Field, Result<Size>)>) -> Result<()> {
        let outcome = self.work_through(fields);
        let Tally { computed, found, failed, bad_fields, kernel_applications, .. } = *self.tally.borrow();
        let (directory, peak_memory) = (self.directory.root.display(), Memory::peak(&self.session.comm));
        tracing::info!(
            computed,
            found,
            failed,
            kernel_applications,
            peak_memory,
            "{computed} result(s) computed with {kernel_applications} kernel applications, {found} finished \
             before, {failed} failed, in {directory}; peak memory {} per rank",
            klover_campaign::human::bytes(peak_memory)
        );
        outcome?;
        self.session.on_root(|| self.retire_old_plan())?;
        match (bad_fields, failed) {
            (0, 0) => Ok(()),
            (0, _) => Err(Error::reported(Exit::Failed)),
            _ => Err(Error::reported(Exit::BadInput)),
        }
    }

    fn work_through(&self, fields: Vec<(&Field, Result<Size>)>) -> Result<()> {
        // Bad headers first, so that they are seen while the job is still being watched.
        for (field, size) in &fields {
            if let Err(error) = size {
                self.reject(field, error, self.tasks.len())?;
            }
        }
        let mut held: Vec<(&Field, Size, Work)> = Vec::new();
        for (field, size) in fields.into_iter().filter_map(|(field, size)| Some((field, size.ok()?))) {
            held.extend(
                self.visit(field, size, self.tasks.iter())?.into_iter().map(|work| (field, size, work)),
            );
        }
        if !held.is_empty() {
            tracing::info!("waiting for {} result(s) that another job has in hand", held.len());
        }
        while !held.is_empty() {
            self.session.pause()?;
            for (field, size, work) in std::mem::take(&mut held) {
                let lacks_quark =
                    held.iter().any(|(on, _, other)| *on == field && work.task.needs(other.task));
                let works = match self.session.try_lock(&work.place.lock)?.map(drop).filter(|()| !lacks_quark)
                {
                    None => vec![work],
                    Some(()) => match self.unfinished(vec![work])?.pop() {
                        Some(work) => self.visit(field, size, [work.task])?,
                        None => Vec::new(),
                    },
                };
                held.extend(works.into_iter().map(|work| (field, size, work)));
            }
        }
        Ok(())
    }

    /// Runs `compute` under the work's lock, unless it is finished by now. `compute` is given a looser
    /// result that holds a propagator, if there is one.
    pub fn attempt(
        &self,
        field: &Field,
        work: &Work,
        compute: impl FnOnce(Option<PathBuf>) -> Result<(), Setback>,
    ) -> Result<()> {
        self.session.stop.check_now()?;
        let Some(_lock) = self.session.try_lock(&work.place.lock)? else {
            work.is_held.set(true);
            return Ok(());
        };
        let Claim::Open { seed } = self.claim(work)? else {
            self.count_found(1);
            return Ok(());
        };
        self.show(0.0, || format!("{}: {}", field.name(), work.task));
        #[cfg(debug_assertions)]
        self.panic_on_request();
        match compute(seed) {
            Ok(()) => self.tally.borrow_mut().computed += 1,
            Err(Setback::Stopped) => return Err(self.session.stop.error()),
            Err(Setback::Fatal(error)) => return Err(error),
            Err(Setback::Failed { message, residual }) => self.fail(field, work, message, residual),
        }
        self.show(0.0, || format!("after {}: {}", field.name(), work.task));
        Ok(())
    }

    /// Lets the tests see what a panic on one rank does to a job.
    #[cfg(debug_assertions)]
    fn panic_on_request(&self) {
        assert_ne!(std::env::var("KLOVER_PANIC_ON_RANK"), Ok(self.session.comm.rank().to_string()));
    }

    fn fail(&self, field: &Field, work: &Work, message: String, residual: Option<f64>) {
        let mut tally = self.tally.borrow_mut();
        let cause = residual.is_none().then(|| (field.to_string(), message.clone()));
        let failure = Failure {
            gauge_file: field.to_string(),
            work: Some(work.task.to_string()),
            parameters: Some(work.parameters.clone()),
            message,
            residual,
            cost: work.cost(),
        };
        if cause.is_none() || cause != tally.last_cause {
            tracing::error!(residual, "{failure}");
        }
        (tally.failed, tally.last_cause) = (tally.failed + 1, cause);
        self.note_failure(&work.place.failure, &failure);
    }

    /// Skips a gauge file that cannot be used, and with it that many tasks.
    pub fn reject(&self, field: &Field, error: &Error, tasks: usize) -> Result<()> {
        tracing::error!("{error}");
        self.begin()?;
        let (gauge_file, message) = (field.to_string(), error.to_string());
        let failure = Failure {
            gauge_file,
            work: None,
            parameters: None,
            message,
            residual: None,
            cost: Cost::default(),
        };
        self.note_failure(&self.directory.failure(field), &failure);
        let mut tally = self.tally.borrow_mut();
        (tally.bad_fields, tally.failed) = (tally.bad_fields + 1, tally.failed + tasks);
        self.progress.skip(tasks as f64);
        Ok(())
    }

    fn note_failure(&self, path: &std::path::Path, failure: &Failure) {
        if let Err(error) = self.session.on_root(|| note::write(path, failure)) {
            tracing::warn!("`klover info` will not know of this failure: {error}");
        }
    }

    pub fn count_found(&self, results: usize) {
        self.tally.borrow_mut().found += results;
        self.progress.skip(results as f64);
    }

    /// Shows progress, with a `part` of the current task done. Not collective.
    pub fn show(&self, part: f64, activity: impl FnOnce() -> String) {
        let tally = self.tally.borrow();
        self.progress.show((tally.computed + tally.found + tally.failed) as f64 + part, activity);
    }

    /// Keeps the input in the directory, for `klover info`. This waits until there is something to do,
    /// because a finished run writes nothing.
    pub fn begin(&self) -> Result<()> {
        if self.has_begun.replace(true) {
            return Ok(());
        }
        self.session.on_root(|| match self.plan_differs() {
            Some(false) => Ok(()),
            _ => note::write(&self.plan, self.input).map_err(|cause| self.directory.unwritable(cause)),
        })
    }

    fn plan_differs(&self) -> Option<bool> {
        Some(note::read::<serde_json::Value>(&self.plan)? != serde_json::json!(self.input))
    }

    /// Work that was taken out of the input is no longer left, even if that leaves nothing to do.
    fn retire_old_plan(&self) -> Result<()> {
        let is_open = |survey: Survey| !survey.left.is_empty() || !survey.failed.is_empty();
        if self.plan_differs() == Some(true)
            && Survey::of(&self.directory.root).is_ok_and(is_open)
            && let Err(error) = note::write(&self.plan, self.input)
        {
            tracing::warn!("`klover info` will go by an older input: {error}");
        }
        Ok(())
    }
}
