//! The order of the fields, from names alone, so that a short job on a long campaign gets to its work at once.

use std::collections::HashMap;
use std::time::SystemTime;

use klover_campaign::{Directory, Folder, Folders};
use klover_domain::Coords;
use serde::{Deserialize, Serialize};

use super::preflight::Examined;
use crate::plan::Plan;

/// A result that has a file may yet be too loose, or be of other links than the gauge file now holds. Among such
/// fields, the one whose folder has waited longest comes first: what earlier jobs have brought up to date is then
/// looked at last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Urgency {
    /// Some result has no file.
    Unfinished,
    /// All have one in some folder that may be the field's, but it may also have another, or none.
    Ambiguous {
        last_written: SystemTime,
    },
    Complete {
        last_written: SystemTime,
    },
}

#[derive(Serialize, Deserialize)]
pub struct Order {
    /// The numbers of the fields. Those that are unfinished keep the input's order.
    pub fields: Vec<usize>,
    /// So many come first, on which some result has no file.
    pub unfinished: usize,
}

/// For rank 0 alone.
pub fn unfinished_first(plan: &Plan, directory: &Directory, folders: &Folders, fields: &[Examined]) -> Order {
    // All files of an ensemble may have one name, each in a folder of its own.
    let mut of_namesakes = HashMap::new();
    let of_field = |Examined { field, size, checksum }: &Examined| {
        let dims = size.layout.dims();
        if let Some(checksum) = checksum {
            return urgency(plan, directory, folders.holding(checksum), dims);
        }
        let names = folders.named_after(field);
        match *of_namesakes
            .entry((names.first(), dims))
            .or_insert_with(|| urgency(plan, directory, names, dims))
        {
            Urgency::Complete { last_written } if !folders.is_known_by_name(field) => {
                Urgency::Ambiguous { last_written }
            }
            urgency => urgency,
        }
    };
    let mut ranked = Vec::from_iter(fields.iter().map(of_field).zip(0..));
    ranked.sort();
    Order {
        unfinished: ranked.partition_point(|(urgency, _)| *urgency == Urgency::Unfinished),
        fields: ranked.into_iter().map(|(_, number)| number).collect(),
    }
}

/// That of a field whose folder has one of these `names`.
fn urgency(plan: &Plan, directory: &Directory, names: &[String], dims: Coords) -> Urgency {
    let written_if_complete = |name: &String| {
        let folder = Folder::list(directory, name);
        let mut requests = plan.tasks().map(|task| plan.request(&task, dims));
        let is_complete =
            requests.all(|request| folder.place(&request.words, &request.parameters.identity).is_listed());
        folder.modified().filter(|_| is_complete)
    };
    let complete: Vec<_> = names.iter().filter_map(written_if_complete).collect();
    match complete.iter().copied().max() {
        None => Urgency::Unfinished,
        Some(last_written) if complete.len() < names.len() => Urgency::Ambiguous { last_written },
        Some(last_written) => Urgency::Complete { last_written },
    }
}
