//! What a reader must know before using the numbers.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Range, RangeInclusive};

use crate::hadrons::State;
use crate::masses::Mass;
use crate::plateau::FEWEST_BINS;
use crate::text::{counted, listed, one_line};
use crate::{Masses, Study};

/// A given window whose p-value is below this is named as no plateau.
const POOR_FIT: f64 = 0.01;

pub(super) fn all(study: &Study) -> Vec<String> {
    let mut warnings = study.measurements.warnings.clone();
    warnings.extend(ensembles_kept_apart(study));
    for ensemble in &study.ensembles.list {
        let versions =
            ensemble.configurations.chunk_by(|a, b| a.file == b.file).filter(|same| same.len() > 1);
        warnings.extend(versions.map(|same| {
            format!(
                "{} held {} different fields when it was read, and each counts.",
                same[0].file,
                same.len()
            )
        }));
    }

    // Rows with the same fault share a line.
    let rows = study.masses();
    let mut faults: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for row in &rows {
        let sample = &row.sample;
        let name =
            study.on(&format!("{}, m = {}", study.names.of(&sample.operator), sample.mass), sample.ensemble);
        for fault in [of_data(study, row, &rows), of_fits(study, row)].concat() {
            faults.entry(fault).or_default().push(format!("[{name}]"));
        }
    }
    warnings.extend(faults.into_iter().map(|((_, fault), names)| match names.len() {
        1 if rows.len() == 1 => format!("{fault}."),
        count if count == rows.len() => format!("{fault}. This holds for all {count} masses and operators."),
        _ => format!("{fault}: {}.", listed(&names)),
    }));
    warnings.extend(of_hadrons(study));

    if study.violations.iter().any(|result| result.configurations.len() == 1) {
        warnings.push("Violations from one configuration have no errors.".into());
    }
    if let Some(pion) = study.settings.cost_at_pion_mev {
        let lacking = study.limits.iter().filter(|limit| limit.pion.is_none());
        let names: Vec<_> =
            lacking.map(|l| format!("[{}]", study.on(&study.names.of(l.operator()), l.ensemble()))).collect();
        if !names.is_empty() {
            warnings.push(format!(
                "The cost at {pion} MeV needs two pion masses, which lack for {}.",
                listed(&names)
            ));
        }
    }
    if study.settings.lattice_spacing_fm.is_some() && study.ensembles.list.len() > 1 {
        warnings.push("The one analysis.lattice_spacing_fm converts every ensemble to MeV.".into());
    }
    warnings.iter().map(|warning| one_line(warning)).collect()
}

fn ensembles_kept_apart(study: &Study) -> Vec<String> {
    let lattices = study.ensembles.list.chunk_by(|a, b| a.dims() == b.dims()).filter(|same| same.len() > 1);
    lattices
        .map(|same| {
            let sized = same
                .iter()
                .map(|e| format!("{} ({})", e.name, counted(e.configurations.len(), "configuration")));
            format!(
                "Configurations of one lattice differ in their folder or plaquette, and are analysed as {} \
                 ensembles: {}. If they are one, pass --one-ensemble.",
                same.len(),
                listed(&sized.collect::<Vec<_>>())
            )
        })
        .collect()
}

/// Faults, each with its rank: the gravest come first.
type Faults = Vec<(u8, String)>;

fn of_data(study: &Study, row: &Masses, rows: &[&Masses]) -> Faults {
    let (sample, mut faults) = (&row.sample, Faults::new());
    let ensemble = &study.ensembles.list[sample.ensemble];
    let files =
        |places: Vec<usize>| listed(&places.into_iter().map(|p| ensemble.file(p)).collect::<Vec<_>>());

    // Other masses may have other configurations on purpose. A gap is where one has these and more.
    let has = |row: &Masses, place: &usize| row.sample.configurations.binary_search(place).is_ok();
    let fuller = rows.iter().filter(|other| {
        other.sample.ensemble == sample.ensemble
            && sample.configurations.iter().all(|place| has(other, place))
    });
    let expected: BTreeSet<_> =
        fuller.flat_map(|other| other.sample.configurations.iter().copied()).collect();
    let missing: Vec<_> = expected.into_iter().filter(|place| !has(row, place)).collect();
    if !missing.is_empty() {
        faults.push((0, format!("Missing on {}, which other masses or operators have", files(missing))));
    }
    let most = sample.sources.iter().copied().max().unwrap_or(0);
    let short = sample.configurations.iter().zip(&sample.sources).filter(|(_, sources)| **sources < most);
    let short: Vec<_> = short.map(|(&place, _)| place).collect();
    if !short.is_empty() {
        faults
            .push((0, format!("Fewer than the {most} sources of other configurations on {}", files(short))));
    }
    if row.configurations() == 1 {
        faults.push((1, "One configuration gives values with no errors".into()));
    } else if row.bins < 2 {
        faults.push((1, format!("Fewer than two bins of analysis.bin = {} give no errors", row.bin)));
    } else if row.bins < FEWEST_BINS {
        faults.push((1, format!("Errors and χ² from fewer than {FEWEST_BINS} bins are only rough")));
    }
    if sample.solvers.len() > 1 {
        faults.push((6, "The cost is a mean over different solvers or tolerances".into()));
    }
    faults
}

fn of_fits(study: &Study, row: &Masses) -> Faults {
    let mut faults = Faults::new();
    let Some(window) = row.window() else {
        return vec![(
            2,
            "No plateau was found, so no mass is given (analysis.fit_range sets a window)".into(),
        )];
    };
    let middle = row.pion.curve.len() - 1;
    let given = study.settings.fit_range.is_some();
    for (name, mass, slices) in
        [("PCAC mass", &row.pcac, 0..middle + 1), ("effective mass", &row.pion, 1..middle)]
    {
        faults.extend(of_plateau((name, mass), (&window, slices), given, (row.bins, row.bin)));
    }
    faults
}

/// `slices` are those at which the mass has a formula.
fn of_plateau(
    (name, mass): (&str, &Mass),
    (window, slices): (&RangeInclusive<usize>, Range<usize>),
    given: bool,
    (bins, bin): (usize, usize),
) -> Faults {
    let mut faults = Faults::new();
    let Mass { plateau, quality, autocorrelation, .. } = mass;
    let skipped = window.clone().filter(|t| slices.contains(t) && !mass.slices.contains(t));
    let skipped: Vec<_> = skipped.map(|t| t.to_string()).collect();
    if plateau.is_none() && given {
        faults.push((2, format!("The {name} is undefined throughout the window, so it has no value")));
    } else if plateau.is_none() {
        faults.push((2, format!("No plateau was found in the {name}, so it has no value")));
    } else if !skipped.is_empty() {
        let t = skipped.join(", ");
        faults
            .push((3, format!("The {name} is undefined at t = {t} in some sample, which its plateau omits")));
    }
    if plateau.is_some_and(|plateau| plateau.error.is_none()) && bins >= 2 {
        faults.push((3, format!("The {name} is undefined in some jackknife sample, so it has no error")));
    }
    if given && quality.and_then(|q| q.goodness).is_some_and(|goodness| goodness.p_value < POOR_FIT) {
        faults.push((4, format!("The {name} is not constant over the given window (p < {POOR_FIT})")));
    }
    if autocorrelation.is_some_and(|tau| 2.0 * (tau.value - tau.error.unwrap_or(0.0)) > bin as f64) {
        faults.push((
            5,
            format!(
                "The {name} is autocorrelated, so its error is too small (raise analysis.bin to 4 τ_int)"
            ),
        ));
    }
    faults
}

/// What is wrong with the plateaus of the other hadrons. The pion's row speaks for the data that they share.
fn of_hadrons(study: &Study) -> Vec<String> {
    let mut faults: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for hadron in study.hadrons.iter().filter(|hadron| hadron.state != State::Partner) {
        let name = format!("{}'s effective mass", hadron.state.name());
        let key = if hadron.state == State::Meson { "fit_range" } else { "nucleon_fit_range" };
        let given = hadron.state.given_window(&study.settings).is_some();
        let own = match &hadron.window {
            Some(window) => {
                let slices = 1..hadron.mass.curve.len() - 1;
                of_plateau((&name, &hadron.mass), (window, slices), given, (hadron.bins, study.settings.bin))
            }
            None => vec![(2, format!("No plateau was found in the {name} (analysis.{key} sets a window)"))],
        };
        let row =
            study.on(&format!("{}, {}", study.names.of(&hadron.operator), hadron.label()), hadron.ensemble);
        own.into_iter().for_each(|fault| faults.entry(fault).or_default().push(format!("[{row}]")));
    }
    faults.into_iter().map(|((_, fault), rows)| format!("{fault}: {}.", listed(&rows))).collect()
}
