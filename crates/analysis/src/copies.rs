//! Finds the fields that are rounded copies of others, from what was measured on them.
//!
//! A copy in single precision has another checksum, and a plaquette that differs by about 1e-8/√V. In a large
//! ensemble two fields come that close by chance, and a translated field has the very same plaquette. So a
//! measured value that differs always keeps two fields apart, and they are joined only if all that agrees is too
//! much for chance.

use std::collections::{BTreeMap, HashMap};

use disjoint::DisjointSet;

use crate::Configuration;
use crate::ensemble::{FileName, best_first};
use crate::text::{listed, natural_order};

/// The most that a copy's plaquette may be off. Links that are rounded much worse are refused as not unitary.
const PLAQUETTE_TOLERANCE: f64 = 1e-6;
/// Smearing can magnify that.
const SMEARED_TOLERANCE: f64 = 1e-5;
/// The most that single precision moves a plaquette, times √V: about ten standard deviations.
const SINGLE_ROUNDING: f64 = 1e-7;
/// Plaquettes this close are one sum in two orders, as for a translated field. They are no sign of rounding.
const DOUBLE_ROUNDING: f64 = 1e-14;
/// The most that a copy's measured values may be off, relatively.
const VALUE_TOLERANCE: f64 = 1e-3;
/// The same where the plaquettes are equal, so that next to nothing was rounded.
const EQUAL_VALUE_TOLERANCE: f64 = 1e-5;
/// The plaquette's scatter within an ensemble, times √V, at the least.
const PLAQUETTE_SCATTER: f64 = 0.1;
/// Likewise for the smeared plaquette of fields that have the same plain one.
const SMEARED_SCATTER: f64 = 0.01;
/// Likewise for a measured value, relatively.
const VALUE_SCATTER: f64 = 0.01;
/// The values of one result are correlated, so no more than these count as independent.
const INDEPENDENT_VALUES: usize = 3;
/// Two fields are one if fewer pairs than this would agree as well by chance.
const CHANCE: f64 = 1e-3;
/// A copy is among the fields with the nearest plaquettes. Looking no further keeps the search linear.
const NEIGHBOURS: usize = 64;

/// What is known of one field. Equal keys stand for equal parameters.
#[derive(Clone, Debug, Default)]
pub struct Fingerprint {
    /// The field.
    pub configuration: Configuration,
    /// The plaquette after each smearing, if any.
    pub smeared_plaquettes: BTreeMap<String, f64>,
    /// Positive results that depend on the links alone, not on noise. NaN for any that is not right to
    /// [`Self::ACCURACY`].
    pub values: BTreeMap<String, Vec<f64>>,
    /// The same for results of the lattice as a whole, which a translation leaves as they are.
    pub global_values: BTreeMap<String, Vec<f64>>,
}

impl Fingerprint {
    /// The relative error that a value may have.
    pub const ACCURACY: f64 = VALUE_TOLERANCE / 10.0;
}

/// Which fields are rounded copies.
#[derive(Clone, Debug, Default)]
pub struct Copies {
    /// The original of each copy, by the copy's checksum.
    pub originals: HashMap<String, Configuration>,
    /// Of the fields that may be copies, where too little was measured to tell.
    pub warning: Option<String>,
}

impl Copies {
    /// Among `fields`, which have different checksums.
    pub fn find(fields: &[Fingerprint]) -> Self {
        let mut fields: Vec<_> = fields.iter().collect();
        fields.sort_by(|a, b| {
            let [a, b] = [a, b].map(|field| &field.configuration);
            a.dims.cmp(&b.dims).then_with(|| natural_order(&a.file, &b.file))
        });
        let mut copies = Self::default();
        let mut undecided = Vec::new();
        for lattice in fields.chunk_by(|a, b| a.configuration.dims == b.configuration.dims) {
            let (same, doubtful) = compare_neighbours(lattice);
            let files: Vec<_> = lattice.iter().map(|field| field.configuration.file.as_str()).collect();
            let mut originals = HashMap::new();
            for index in best_first(&files) {
                let original = *originals.entry(same.root_of(index)).or_insert(index);
                if original != index {
                    let checksum = lattice[index].configuration.checksum.clone();
                    copies.originals.insert(checksum, lattice[original].configuration.clone());
                }
            }
            let apart = doubtful.into_iter().filter(|&[a, b]| !same.is_joined(a, b));
            undecided.extend(apart.map(|[a, b]| format!("{} and {}", files[a], files[b])));
        }
        copies.warning = (!undecided.is_empty()).then(|| {
            format!(
                "These files have the same plaquette up to rounding, but no measured value shows whether one is a \
                 copy of the other, so each counts (a point source at one position on both would decide): {}.",
                listed(&undecided)
            )
        });
        copies
    }
}

/// The fields of one lattice that are the same, and the pairs that may be.
fn compare_neighbours(fields: &[&Fingerprint]) -> (DisjointSet, Vec<[usize; 2]>) {
    let pairs = |count: usize| (count * count.saturating_sub(1) / 2) as f64;
    let numbers: Vec<_> =
        fields.iter().map(|field| FileName::new(&field.configuration.file).last_number()).collect();
    let mut bearers = HashMap::new();
    numbers.iter().for_each(|number| *bearers.entry(number).or_insert(0) += 1);
    let pairs_of_one_number = bearers.into_values().map(pairs).sum();

    let plaquette = |index: usize| fields[index].configuration.plaquette;
    let mut ascending = Vec::from_iter(0..fields.len());
    ascending.sort_by(|&a, &b| plaquette(a).total_cmp(&plaquette(b)));
    let mut same = DisjointSet::with_len(fields.len());
    let mut doubtful = Vec::new();
    for (rank, &a) in ascending.iter().enumerate() {
        let above = ascending[rank + 1..].iter().take(NEIGHBOURS);
        for &b in above.take_while(|&&b| plaquette(b) - plaquette(a) <= PLAQUETTE_TOLERANCE) {
            let trials = if numbers[a] == numbers[b] { pairs_of_one_number } else { pairs(fields.len()) };
            match compare(fields[a], fields[b], trials) {
                Verdict::Same => drop(same.join(a, b)),
                Verdict::Doubtful => doubtful.push([a.min(b), a.max(b)]),
                Verdict::Different => {}
            }
        }
    }
    (same, doubtful)
}

enum Verdict {
    Same,
    Doubtful,
    Different,
}

/// `trials` is the number of pairs that had the same chance to agree.
fn compare(a: &Fingerprint, b: &Fingerprint, trials: f64) -> Verdict {
    let root_volume = a.configuration.volume().sqrt();
    let distance = (a.configuration.plaquette - b.configuration.plaquette).abs();

    let mut smeared_distance = None;
    for (x, y) in in_both(&a.smeared_plaquettes, &b.smeared_plaquettes) {
        smeared_distance = Some((x - y).abs().max(smeared_distance.unwrap_or(0.0)));
    }
    if smeared_distance.is_some_and(|distance| distance > SMEARED_TOLERANCE) {
        return Verdict::Different;
    }
    let is_rounded = distance.max(smeared_distance.unwrap_or(0.0)) > DOUBLE_ROUNDING;
    let tolerance = if is_rounded { VALUE_TOLERANCE } else { EQUAL_VALUE_TOLERANCE };
    let mut compared = 0;
    let mut deviation = 0.0;
    // Where nothing was rounded, values that a translated field would share are no sign of a copy.
    let global = in_both(&a.global_values, &b.global_values).map(|values| (values, is_rounded));
    let local = in_both(&a.values, &b.values).map(|values| (values, true));
    let pairs =
        global.chain(local).flat_map(|((x, y), counts)| x.iter().zip(y).map(move |pair| (pair, counts)));
    for ((x, y), is_evidence) in pairs {
        let relative = (x / y - 1.0).abs();
        if relative > tolerance {
            return Verdict::Different;
        } else if is_evidence && !relative.is_nan() {
            compared += 1;
            deviation = relative.max(deviation);
        }
    }

    let chance = trials
        * coincidence(distance * root_volume, PLAQUETTE_SCATTER)
        * smeared_distance.map_or(1.0, |distance| coincidence(distance * root_volume, SMEARED_SCATTER))
        * coincidence(deviation, VALUE_SCATTER).powi(compared.min(INDEPENDENT_VALUES) as i32);
    let is_single_rounding = distance * root_volume <= SINGLE_ROUNDING;
    if chance < CHANCE && (compared > 0 || (is_rounded && is_single_rounding)) {
        Verdict::Same
    } else if is_single_rounding {
        Verdict::Doubtful
    } else {
        Verdict::Different
    }
}

/// The chance that two Gaussian numbers of this `scatter` lie within `distance`, at most.
fn coincidence(distance: f64, scatter: f64) -> f64 {
    (distance / (scatter * std::f64::consts::PI.sqrt())).min(1.0)
}

fn in_both<'a, T>(
    a: &'a BTreeMap<String, T>,
    b: &'a BTreeMap<String, T>,
) -> impl Iterator<Item = (&'a T, &'a T)> {
    a.iter().filter_map(|(key, value)| Some((value, b.get(key)?)))
}
