//! What a row of masses lacks in configurations, sources and bins.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::fault::{Fault, Kind};
use crate::plateau::FEWEST_BINS;
use crate::text::listed;
use crate::{Masses, Study};

/// For each ensemble and list of configurations, those that it lacks.
///
/// Other masses may have other configurations on purpose. Some are missing where a row has these and more.
pub(super) struct Missing<'a>(HashMap<(usize, &'a [usize]), Vec<usize>>);

impl<'a> Missing<'a> {
    pub(super) fn new(rows: &[&'a Masses]) -> Self {
        let lists: HashSet<_> =
            rows.iter().map(|row| (row.sample.ensemble, &row.sample.configurations[..])).collect();
        let mut holding: HashMap<_, Vec<_>> = HashMap::new();
        for &(ensemble, list) in &lists {
            list.iter().for_each(|&place| holding.entry((ensemble, place)).or_default().push(list));
        }
        let mut missing = HashMap::new();
        for (ensemble, list) in lists {
            let includes = |other: &[usize]| list.iter().all(|place| other.binary_search(place).is_ok());
            let fuller = holding[&(ensemble, list[0])]
                .iter()
                .filter(|other| other.len() > list.len() && includes(other));
            let expected: BTreeSet<_> = fuller.flat_map(|other| other.iter().copied()).collect();
            let lacking = expected.into_iter().filter(|place| list.binary_search(place).is_err());
            missing.insert((ensemble, list), lacking.collect());
        }
        Self(missing)
    }
}

pub(super) fn of<'a>(study: &Study, row: &'a Masses, missing: &Missing<'a>) -> Vec<Fault> {
    let sample = &row.sample;
    let ensemble = &study.ensembles.list[sample.ensemble];
    let files = |places: &[usize]| listed(&places.iter().map(|&p| ensemble.file(p)).collect::<Vec<_>>());
    let mut faults = Vec::new();

    let missing = &missing.0[&(sample.ensemble, &sample.configurations[..])];
    if !missing.is_empty() {
        let text = format!("Missing on {}, which other masses or operators have", files(missing));
        faults.push(Kind::MissingData.fault(text));
    }
    let most = sample.sources.iter().copied().max().unwrap_or(0);
    let short = sample.configurations.iter().zip(&sample.sources).filter(|(_, sources)| **sources < most);
    let short: Vec<_> = short.map(|(&place, _)| place).collect();
    if !short.is_empty() {
        let text = format!("Fewer than the {most} sources of other configurations on {}", files(&short));
        faults.push(Kind::MissingData.fault(text));
    }
    if row.configurations() == 1 {
        faults.push(Kind::FewBins.fault("One configuration gives values with no errors"));
    } else if row.bins < 2 {
        let text = format!("Fewer than two bins of analysis.bin = {} give no errors", study.settings.bin);
        faults.push(Kind::FewBins.fault(text));
    } else if row.bins < FEWEST_BINS {
        faults.push(
            Kind::FewBins.fault(format!("Errors and χ² from fewer than {FEWEST_BINS} bins are only rough")),
        );
    }
    if sample.solvers.len() > 1 {
        faults.push(Kind::MixedCosts.fault("The cost is a mean over different solvers or tolerances"));
    }
    faults
}
