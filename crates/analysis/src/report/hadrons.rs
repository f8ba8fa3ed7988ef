//! Mesons of two masses or with a smeared sink, and the nucleon: their plateaus and effective masses.

use super::Section;
use super::masses::{with_plateau, with_window};
use super::plateaus::{EFFECTIVE_AXIS, against_t};
use crate::Study;
use crate::hadrons::{HadronMass, State};
use crate::table::{Row, Table};

fn subject(study: &Study, hadron: &HadronMass) -> Row {
    (study.operator_row(hadron.ensemble, &hadron.operator).both("hadron", "hadron", hadron.state.name()))
        .both("mass", "m", hadron.masses[0])
        .both("second_mass", "m′", hadron.masses[1])
        .both("sink", "sink", hadron.sink())
}

fn fitted(study: &Study) -> impl Iterator<Item = &HadronMass> {
    study.hadrons.iter().filter(|hadron| hadron.state != State::Partner)
}

fn in_mev(study: &Study, hadron: &HadronMass) -> Option<crate::Estimate> {
    hadron.mass.plateau.zip(study.settings.mev()).map(|(mass, mev)| mass.times(mev))
}

pub(super) fn summary(study: &Study) -> Table {
    let row = |hadron: &HadronMass| {
        with_window(subject(study, hadron).shown("configs", hadron.configurations), hadron.window.clone())
            .shown("M", hadron.mass.plateau)
            .shown("M/MeV", in_mev(study, hadron))
    };
    fitted(study).map(row).collect()
}

pub(super) fn section(study: &Study) -> Section {
    let mut section = Section::new("Other hadrons");
    let row = |hadron: &HadronMass| {
        let row = (subject(study, hadron).both("configurations", "configs", hadron.configurations))
            .csv("sources", hadron.sources)
            .csv("bins", hadron.bins);
        with_plateau(with_window(row, hadron.window.clone()), "hadron_mass", "M", &hadron.mass).both(
            "hadron_mass_mev",
            "M, MeV",
            in_mev(study, hadron),
        )
    };
    let caption = "Plateaus of the effective mass, weighted by its errors: of the pseudoscalar meson with the bare \
                   quark masses m and m′, and of the nucleon.";
    section.table("hadrons", caption, fitted(study).map(row).collect());

    let slices = |hadron: &HadronMass| 1..hadron.mass.curve.len() - 1;
    let long = study.hadrons.iter().flat_map(|hadron| {
        let row = subject(study, hadron);
        slices(hadron)
            .map(move |t| row.clone().csv("t", t).csv("effective_mass", hadron.mass.curve[t].estimate()))
    });
    let wide = |hadron: &HadronMass| {
        let with_slice = |row: Row, t: usize| row.shown(&format!("t = {t}"), hadron.mass.curve[t].estimate());
        slices(hadron).fold(subject(study, hadron), with_slice)
    };
    let shown =
        study.hadrons.chunk_by(|a, b| a.ensemble == b.ensemble).map(|same| same.iter().map(wide).collect());
    let caption = "Their effective masses against t. For a baryon it is log C(t)/C(t + 1), after each parity is \
                   averaged with the other's backward half.";
    section.table_shown_as("hadron-effective-masses", caption, long.collect(), shown.collect());

    let in_one_figure = |a: &HadronMass, b: &HadronMass| {
        (a.ensemble, &a.operator, a.state) == (b.ensemble, &b.operator, b.state)
    };
    for same in study.hadrons.chunk_by(in_one_figure) {
        let HadronMass { ensemble, operator, state, .. } = &same[0];
        let subject = study.on(&study.names.of(operator), *ensemble);
        let curves: Vec<_> = same.iter().map(|hadron| (hadron.label(), &hadron.mass)).collect();
        let title = format!("Effective mass of the {}: {subject}", state.name());
        let (mut plot, mut caption) = against_t(title, EFFECTIVE_AXIS, &curves);
        if *state != State::Meson {
            // A baryon's noise grows exponentially, and would dwarf the signal.
            for series in &mut plot.series {
                series
                    .points
                    .retain(|point| point.y.error.is_none_or(|error| error < 0.5 * point.y.value.abs()));
            }
            caption += " Errors above 50% are not shown.";
        }
        section.figure(&format!("{}-t {subject}", state.name()), caption.trim_start(), plot.svg());
    }
    section
}
