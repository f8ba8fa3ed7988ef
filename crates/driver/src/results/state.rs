//! An output directory, held against the inputs that were run there.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use klover_campaign::ledger::{Holds, Ledger};
use klover_campaign::{Asked, Directory, Error, Field, Named, Outstanding, Result, Survey, Verify};
use klover_input::files;
use serde_json::Value;

use crate::document::Document;
use crate::input::{Gauge, RunInput};
use crate::plan::Plan;
use crate::{gauge_fields, measurements};

/// The key of a plan's note that has the input's globs, which may match more files later.
const GLOBS: &str = "globs";

/// An input as `state/plans/` keeps it.
pub fn plan_note(input: &RunInput) -> Value {
    let mut note = serde_json::json!(input);
    if let Gauge::Files { globs, .. } = &input.gauge
        && !globs.is_empty()
    {
        note[GLOBS] = serde_json::json!(globs);
    }
    note
}

/// The input of a note, with the files that its globs match now beside those that they matched then.
fn read_plan(path: &Path, note: &Value) -> Option<RunInput> {
    let mut note = note.clone();
    let globs = note.as_object_mut()?.remove(GLOBS).and_then(|globs| serde_json::from_value(globs).ok());
    let document = Document::parse(&note.to_string(), &path.display().to_string(), Path::new("/"), &[]);
    let input = document.and_then(|document| document.run());
    let mut input =
        input.inspect_err(|error| tracing::warn!("what this input has left is unknown: {error}")).ok()?;
    if let Gauge::Files { files, .. } = &mut input.gauge {
        let globs: Vec<PathBuf> = globs.unwrap_or_default();
        files.extend(globs.iter().flat_map(|glob| files::expand(glob).unwrap_or_default()));
        files.sort_by(|a, b| files::natural_order(a, b));
        files.dedup();
    }
    Some(input)
}

/// What a directory holds, and what its inputs still ask for.
pub struct State {
    pub survey: Survey,
    pub outstanding: Outstanding,
    /// The checksum of the links in each gauge file that an input names, where that is known.
    pub holds: HashMap<String, String>,
    /// The gauge files that failed [`Verify::Everything`].
    pub bad_gauge_files: Vec<Error>,
}

impl State {
    /// It lists up to `most_listed` tasks that are left on each gauge file. Those files are read only if they were
    /// rewritten since the last job, or everything is to be verified.
    pub fn of(directory: &Path, verify: Verify, most_listed: usize) -> Result<Self> {
        let survey = Survey::of(directory, &measurements::roles(), verify)?;
        let inputs: Vec<_> = survey.plans.iter().filter_map(|(path, note)| read_plan(path, note)).collect();
        Ok(Self::against(survey, &inputs, verify, most_listed))
    }

    fn against(survey: Survey, inputs: &[RunInput], verify: Verify, most_listed: usize) -> Self {
        let mut holds = HashMap::new();
        let mut bad_gauge_files = Vec::new();
        let mut examined = HashSet::new();
        let mut asked = Vec::new();
        for input in inputs {
            let plan = Plan::new(input);
            let mut fields = Vec::new();
            for field in plan.fields() {
                let file = field.to_string();
                if let Field::File(path) = &field
                    && examined.insert(file.clone())
                {
                    match checksum_of(path, input, &survey.ledger, verify) {
                        Ok(checksum) => holds.extend(checksum.map(|checksum| (file.clone(), checksum))),
                        Err(error) => bad_gauge_files.push(error),
                    }
                }
                fields.push(Named { checksum: holds.get(&file).cloned(), file });
            }
            asked.push(Asked::new(fields, plan.tasks().map(|task| plan.request(&task, [0; 4]))));
        }
        let outstanding = Outstanding::of(&survey, &measurements::roles(), &asked, most_listed);
        Self { survey, outstanding, holds, bad_gauge_files }
    }
}

fn checksum_of(path: &Path, input: &RunInput, ledger: &Ledger, verify: Verify) -> Result<Option<String>> {
    let read = || gauge_fields::checksum_now(path, &gauge_fields::options(input));
    match ledger.holds(path) {
        _ if verify == Verify::Everything && path.exists() => read().map(Some),
        Holds::Known(entry) => Ok(Some(entry.checksum.clone())),
        Holds::Rewritten => Ok(read().ok()),
        Holds::Unknown => Ok(None),
    }
}

/// Whether the `stored` note of a command line has work left or failed, once its `present` input has none.
pub fn has_open_work(directory: &Directory, stored: &Value, present: &RunInput) -> bool {
    if *stored == serde_json::json!(present) {
        return false;
    }
    let Some(input) = read_plan(&directory.root, stored) else { return true };
    let verify = Verify::AllButLatticeData;
    Survey::of(&directory.root, &measurements::roles(), verify).is_ok_and(|survey| {
        let Outstanding { left, failed, .. } = State::against(survey, &[input], verify, 0).outstanding;
        !left.is_empty() || !failed.is_empty()
    })
}
