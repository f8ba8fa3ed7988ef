//! Sorts the configurations of one lattice into ensembles.
//!
//! A gauge file does not say which ensemble it is from, so this is inferred. Configurations are pooled if
//! they have a common origin, and plaquettes that one ensemble could have produced.

use std::collections::{BTreeMap, HashMap};

use disjoint::DisjointSet;

use super::file_name::best_first;
use super::names::Reading;
use crate::Configuration;
use crate::statistics::mean;
use crate::text::natural_order;

/// The plaquette's scatter times √V, at most. Its variance is (dP/dβ)/6V, and with the Wilson action the
/// slope dP/dβ peaks at about 0.25.
const SCATTER: f64 = 0.2;

/// Each field of `seen` once. With `pool`, all are one ensemble.
pub(super) fn ensembles<'a>(seen: &[&'a Configuration], pool: bool) -> Vec<Vec<&'a Configuration>> {
    if pool {
        return vec![without_copies(seen)];
    }
    by_origin(seen).iter().flat_map(|related| by_plaquette(without_copies(related))).collect()
}

/// Each field under the name that says most about its place in a chain.
fn without_copies<'a>(seen: &[&'a Configuration]) -> Vec<&'a Configuration> {
    let files: Vec<_> = seen.iter().map(|c| c.file.as_str()).collect();
    let mut chosen = HashMap::new();
    for index in best_first(&files) {
        chosen.entry(&seen[index].checksum).or_insert(index);
    }
    (0..seen.len()).filter(|&index| chosen[&seen[index].checksum] == index).map(|index| seen[index]).collect()
}

/// Origins are joined by a configuration that they share, or by an input that names files from both.
fn by_origin<'a>(seen: &[&'a Configuration]) -> Vec<Vec<&'a Configuration>> {
    let mut related = DisjointSet::with_len(seen.len());
    let mut first_with = HashMap::new();
    for (index, c) in seen.iter().enumerate() {
        let list = c.named_by.iter().map(|list| ("list", list));
        for tie in [("origin", &c.origin), ("checksum", &c.checksum)].into_iter().chain(list) {
            related.join(index, *first_with.entry(tie).or_insert(index));
        }
    }
    let members = |set: Vec<usize>| set.into_iter().map(|index| seen[index]).collect::<Vec<_>>();
    let mut groups: Vec<_> = related.sets().into_iter().map(members).collect();
    groups.sort_by(|a, b| natural_order(&a[0].origin, &b[0].origin));
    groups
}

/// Splits at gaps of 6σ between plaquettes, and between series of files whose means disagree.
///
/// Means tell ensembles apart that overlap. They must differ by 4 errors and also by 2.5σ, since
/// autocorrelation can make the errors of two streams of one ensemble look too small.
fn by_plaquette(related: Vec<&Configuration>) -> Vec<Vec<&Configuration>> {
    let sigma = SCATTER / related[0].volume().sqrt();
    let plaquette = |index: usize| related[index].plaquette;
    let mut ascending = Vec::from_iter(0..related.len());
    ascending.sort_by(|&a, &b| plaquette(a).total_cmp(&plaquette(b)));
    let mut ensembles = Vec::new();
    for cluster in ascending.chunk_by_mut(|&a, &b| plaquette(b) - plaquette(a) <= 6.0 * sigma) {
        cluster.sort_unstable();
        let files: Vec<_> = cluster.iter().map(|&index| related[index].file.as_str()).collect();
        let mut series: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (position, &index) in Reading::of(&files).positions.into_iter().zip(&*cluster) {
            series.entry(position.replica).or_default().push(related[index]);
        }
        let centred = |members: Vec<_>| (mean(members.iter().map(|c: &&Configuration| c.plaquette)), members);
        let mut series: Vec<_> = series.into_values().map(centred).collect();
        series.sort_by(|a, b| a.0.total_cmp(&b.0));
        let agreeing = series.chunk_by(|(low, a), (high, b)| {
            let error = (1.0 / a.len() as f64 + 1.0 / b.len() as f64).sqrt();
            high - low <= sigma * f64::max(4.0 * error, 2.5)
        });
        ensembles
            .extend(agreeing.map(|same| same.iter().flat_map(|(_, members)| members).copied().collect()));
    }
    ensembles
}
