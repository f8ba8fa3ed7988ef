//! What was analysed: the settings, the ensembles and their gauge fields.

use super::Section;
use crate::statistics::autocorrelation_time;
use crate::table::{Cell, Row, Table};
use crate::text::{counted, listed};
use crate::{Estimate, Study, Topology};

pub(super) fn facts(study: &Study) -> Vec<(&'static str, String)> {
    let settings = &study.settings;
    let shared: Vec<_> = study.names.shared.iter().map(|(key, value)| format!("{key} = {value}")).collect();
    let window = match settings.fit_range {
        Some([first, last]) => format!("t = {first} to {last}, as given"),
        None => "found from the data".into(),
    };
    let units = match settings.lattice_spacing_fm.zip(settings.mev()) {
        Some((a, mev)) => {
            format!("lattice units, or MeV from a = {a} fm, 1/a = {mev:.0} MeV, taken as exact")
        }
        None => "lattice units".into(),
    };
    let errors = format!("jackknife over bins of {}", counted(settings.bin, "configuration"));
    let mut facts = vec![("Common parameters", shared.join(", ")), ("Errors", errors), ("Units", units)];
    if !study.limits.is_empty() {
        facts.insert(1, ("Plateau windows", window));
    }
    facts.retain(|(_, value)| !value.is_empty());
    facts
}

pub(super) fn ensembles(study: &Study) -> Section {
    let mut section = Section::new("Ensembles");
    let ensembles = || study.ensembles.list.iter().enumerate();
    let rows = ensembles().map(|(e, ensemble)| {
        let origins: Vec<_> = ensemble.origins().into_iter().map(String::from).collect();
        (study.ensemble_row(e).both("lattice", "lattice", ensemble.lattice()))
            .both("configurations", "configurations", ensemble.configurations.len())
            .both("plaquette", "plaquette", Estimate::mean(&ensemble.plaquettes(), study.settings.bin))
            .both("plaquette_tau", "τ_{int}", autocorrelation_time(&ensemble.plaquettes()))
            .both("origin", "from", listed(&origins))
    });
    let caption = "Results are averaged within an ensemble only. τ_{int} is the integrated autocorrelation time \
                   of the plaquette, in configurations: ½ if they are independent. It needs eight of them.";
    section.table("ensembles", caption, rows.collect());
    section
}

/// The first columns of a row about one configuration.
pub(super) fn with_file(row: Row, study: &Study, (ensemble, place): (usize, usize)) -> Row {
    let ensemble = &study.ensembles.list[ensemble];
    row.csv("gauge_file", ensemble.configurations[place].file.as_str())
        .shown("gauge field", ensemble.file(place))
}

pub(super) fn gauge_fields(study: &Study) -> Section {
    let mut section = Section::new("Gauge fields");
    let mut rows = Table::default();
    for (e, ensemble) in study.ensembles.list.iter().enumerate() {
        for (place, configuration) in ensemble.configurations.iter().enumerate() {
            let row = with_file(study.ensemble_row(e), study, (e, place))
                .csv("gauge_checksum", configuration.checksum.as_str())
                .both("plaquette", "plaquette", Cell::Rounded(Some(configuration.plaquette), 6));
            rows.0.push(row);
        }
    }
    section.table("configurations", "The configurations, in the order in which they are binned.", rows);

    let mut topology: Vec<_> = study.measurements.topology.iter().collect();
    topology.sort_by_key(|result| study.ensembles.place(result.configuration()));
    let flows = topology.iter().filter_map(|result| {
        let Topology::Flow { configuration, time, charge, t0, w0 } = result else { return None };
        Some((study.ensembles.place(configuration), *time, *charge, *t0, *w0))
    });
    let flows: Vec<_> = flows.collect();
    let rows = flows.iter().map(|&(place, time, charge, t0, w0)| {
        with_file(study.ensemble_row(place.0), study, place)
            .both("flow_time", "flow time", Cell::Rounded(Some(time), 3))
            .both("charge", "Q", Cell::Rounded(Some(charge), 3))
            .both("t0", "t_{0}", Cell::Rounded(t0, 4))
            .both("w0", "w_{0}", Cell::Rounded(w0, 4))
    });
    let caption =
        "The topological charge at the end of the Wilson flow, and the scales of each configuration.";
    section.table("flow", caption, rows.collect());

    let rows = topology.iter().filter_map(|result| {
        let Topology::Index { configuration, operator, index } = result else { return None };
        let place = study.ensembles.place(configuration);
        let longest = flows.iter().filter(|flow| flow.0 == place).max_by(|a, b| a.1.total_cmp(&b.1));
        let row = with_file(study.operator_row(place.0, operator), study, place)
            .both("index", "index", Cell::Exact(index.map(|index| index as f64)))
            .both("charge", "flowed Q", Cell::Rounded(longest.map(|flow| flow.2), 3));
        Some(row)
    });
    let caption = "The index of the overlap operator, where its zero modes stand out, and the flowed charge.";
    section.table("index", caption, rows.collect());
    section
}
