//! The order of the fields, from names alone, so that a short job on a long campaign gets to its work at once.

use std::time::SystemTime;

use klover_campaign::{Directory, Folder, Folders};

use super::preflight::Examined;
use crate::plan::Plan;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Urgency {
    /// Some result has no file.
    Unfinished,
    /// All have one, which may yet be too loose, or be of other links than the gauge file now holds. The folder that
    /// has waited longest comes first: what earlier jobs have brought up to date is then looked at last.
    Complete { last_written: Option<SystemTime> },
}

/// The numbers of the `fields`. Those that are unfinished keep the input's order. For rank 0 alone.
pub fn unfinished_first(
    plan: &Plan,
    directory: &Directory,
    folders: &Folders,
    fields: &[Examined],
) -> Vec<usize> {
    let urgency = |examined: &Examined| {
        let has_every_result = |folder: &std::rc::Rc<Folder>| {
            plan.tasks().all(|task| {
                let request = plan.request(&task, examined.size.layout.dims());
                folder.place(&request.words, &request.parameters.identity).is_listed()
            })
        };
        let names = match &examined.checksum {
            Some(checksum) => folders.holding(checksum),
            None => folders.named_after(examined.field),
        };
        match names.iter().map(|name| Folder::list(directory, name)).find(has_every_result) {
            Some(folder) => Urgency::Complete { last_written: folder.modified() },
            None => Urgency::Unfinished,
        }
    };
    let mut numbers = Vec::from_iter(0..fields.len());
    numbers.sort_by_cached_key(|&number| urgency(&fields[number]));
    numbers
}
