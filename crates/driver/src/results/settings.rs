//! The settings of the analysis, where no input is given for it.

use std::path::Path;

use klover_campaign::Result;

use super::collection::Results;
use super::found::Found;
use crate::document::Document;
use crate::input::Analysis;

/// The [analysis] section that the results were run with, under `sets`. If they differ, the newest decides.
pub fn stored(results: &Results, sets: &[String], warnings: &mut Vec<String>) -> Result<Analysis> {
    let read = |found: &Found| {
        let section = serde_json::json!({ "analysis": found.input.analysis }).to_string();
        Document::parse(&section, &format!("the input in {}", found.path.display()), Path::new("."), sets)?
            .analysis()
    };
    // A fault in --set is none of the stored input's.
    Document::parse("{}", "", Path::new("."), sets)?;
    let all = || results.chosen.iter();
    let newest = all().max_by_key(|found| found.path.metadata().and_then(|file| file.modified()).ok());
    let newest = newest.expect("a directory without results is refused");
    let analysis = read(newest)?;
    let mut others: Vec<_> = all().filter(|found| found.input.analysis != newest.input.analysis).collect();
    others.dedup_by(|a, b| a.input.analysis == b.input.analysis);
    if others.into_iter().any(|other| read(other).ok().as_ref() != Some(&analysis)) {
        warnings.push(format!(
            "The results were run with different [analysis] sections. That of the newest, {}, applies; --input \
             chooses another.",
            newest.path.display()
        ));
    }
    Ok(analysis)
}
