//! The settings of the analysis, where no input is given for it.

use std::collections::BTreeSet;
use std::path::Path;

use klover_campaign::Result;
use serde_json::{Map, json};

use super::collection::Results;
use crate::document::Document;
use crate::input::Analysis;

/// The [analysis] sections that the results were run with, under `sets`. Each key is the newest result's that has it.
pub fn stored(results: &Results, sets: &[String], warnings: &mut Vec<String>) -> Result<Analysis> {
    // A fault in --set is none of the stored inputs'.
    Document::parse("{}", "", Path::new("."), sets)?;
    // A stored input has the defaults filled in, so a key that has its default counts as absent.
    let defaults = json!(Document::parse("{}", "", Path::new("."), &[])?.analysis()?);

    let mut all: Vec<_> =
        results.chosen.iter().flat_map(|found| found.repeats.iter().chain([found])).collect();
    all.sort_by_key(|found| found.written);
    let mut merged = Map::new();
    let mut disputed = BTreeSet::new();
    for (key, value) in all.iter().filter_map(|found| found.input.analysis.as_object()).flatten() {
        if *value != defaults[key]
            && merged.insert(key.clone(), value.clone()).is_some_and(|old| old != *value)
        {
            disputed.insert(key);
        }
    }
    let newest = all.last().expect("a directory without results is refused");
    let name = format!("the input in {}, or in an earlier result", newest.path.display());
    let text = json!({ "analysis": merged }).to_string();
    let analysis = Document::parse(&text, &name, Path::new("."), sets)?.analysis()?;

    let used = json!(analysis);
    for key in disputed.into_iter().filter(|&key| used[key] == merged[key]) {
        warnings.push(format!(
            "The results were run with different values of analysis.{key}. The newest, {}, applies; --set or --input \
             chooses another.",
            merged[key]
        ));
    }
    Ok(analysis)
}
