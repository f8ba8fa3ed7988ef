//! The table of masses, and the PCAC mass against the order and the cost.

use std::ops::RangeInclusive;

use super::Section;
use super::subject::{has_trend, order_axis};
use crate::mass::Mass;
use crate::plot::{Axis, Mark, Plot, Point, Series};
use crate::table::{Cell, Row, Table};
use crate::{ChiralLimit, Masses, Study};

/// `masses.csv` is there for scripts even if there are no propagators, with the columns that they may rely on.
pub(super) const BARE_HEADER: &str = "ensemble,kernel,sign,order,mass,configurations,pcac,pcac_error,pion,\
                                      pion_error,fit_start,fit_end,core_hours_per_spinor\n";

pub(super) const PCAC_AXIS: Axis = Axis::linear("PCAC mass, am_{PCAC}");

pub(super) fn mass_row(study: &Study, masses: &Masses) -> Row {
    let sample = &masses.sample;
    study.operator_row(sample.ensemble, &sample.operator).both("mass", "m", sample.mass)
}

pub(super) fn with_window(row: Row, window: Option<RangeInclusive<usize>>) -> Row {
    let ends = window.map(RangeInclusive::into_inner);
    (row.shown("window", ends.map_or("no plateau".into(), |(first, last)| format!("{first}–{last}"))))
        .csv("fit_start", Cell::Exact(ends.map(|(first, _)| first as f64)))
        .csv("fit_end", Cell::Exact(ends.map(|(_, last)| last as f64)))
}

/// A plateau, with its quality.
pub(super) fn with_plateau(row: Row, name: &str, heading: &str, mass: &Mass) -> Row {
    let goodness = mass.quality.and_then(|quality| quality.goodness);
    let spread = mass.quality.map(|quality| quality.spread);
    (row.both(name, heading, mass.plateau))
        .both(&format!("{name}_chi2_per_dof"), "χ²/dof", Cell::Rounded(goodness.map(|g| g.chi2_per_dof), 2))
        .csv(&format!("{name}_p_value"), Cell::Exact(goodness.map(|g| g.p_value)))
        .csv(&format!("{name}_spread"), Cell::Exact(spread))
        .shown("spread, %", Cell::Rounded(spread.map(|s| 100.0 * s), 2))
        .csv(&format!("{name}_tau"), mass.autocorrelation)
        .shown("τ_{int}", Cell::Rounded(mass.autocorrelation.map(|tau| tau.value), 2))
}

pub(super) fn summary(study: &Study) -> Table {
    let row = |masses: &Masses| {
        with_window(mass_row(study, masses).shown("configs", masses.configurations()), masses.window())
            .shown("m_PCAC", masses.pcac())
            .shown("m_π", masses.pion())
            .shown("m_π/MeV", masses.pion().zip(study.settings.mev()).map(|(pion, mev)| pion.times(mev)))
            .shown("core-h/spinor", Cell::Rounded(masses.cost(|cost| cost.core_hours).map(|c| c.value), 3))
    };
    study.masses().into_iter().map(row).collect()
}

fn full_row(study: &Study, masses: &Masses) -> Row {
    let physical = |x: Option<crate::Estimate>| x.zip(study.settings.mev()).map(|(x, mev)| x.times(mev));
    let row = (mass_row(study, masses).both("configurations", "configs", masses.configurations()))
        .csv("sources", masses.sample.sources.iter().sum::<usize>())
        .csv("bins", masses.bins);
    let row = with_plateau(with_window(row, masses.window()), "pcac", "m_{PCAC}", &masses.pcac);
    let row = with_plateau(row, "pion", "m_{π}", &masses.pion);
    (row.both("decay_constant", "f_{π}", masses.decay_constant()))
        .csv("pcac_mev", physical(masses.pcac()))
        .both("pion_mev", "m_{π}, MeV", physical(masses.pion()))
        .both("decay_constant_mev", "f_{π}, MeV", physical(masses.decay_constant()))
        .csv("core_hours_per_spinor", masses.cost(|cost| cost.core_hours))
}

pub(super) fn section(study: &Study) -> Section {
    let mut section = Section::new("Masses");
    let caption = "Plateaus of the PCAC and effective masses at bare mass m, and the decay constant (130 MeV in \
                   nature). χ²/dof measures how far the time slices of the window are from their mean, and is \
                   about 1 for a true plateau. The spread is the largest such distance.";
    section.table("masses", caption, study.masses().into_iter().map(|row| full_row(study, row)).collect());

    for ensemble in 0..study.ensembles.list.len() {
        let families: Vec<_> = study.overlap_families(ensemble).collect();
        for kind in families.chunk_by(|a, b| a[0].operator().sign == b[0].operator().sign) {
            let operator = kind[0][0].operator();
            for (mass, rows) in by_mass(kind) {
                let against_order =
                    |row: &Masses| Some(Point::at(row.sample.operator.order.fixed()? as f64, row.pcac()?));
                let series = family_series(study, &rows, against_order);
                let title = study
                    .on(&format!("PCAC mass against order: {}, m = {mass}", operator.sign_name()), ensemble);
                let plot = has_trend(&series).then_some(Plot {
                    title,
                    x: order_axis(operator),
                    y: PCAC_AXIS,
                    series,
                });
                let name = study.on(&format!("pcac-order {} m{mass}", operator.sign), ensemble);
                let caption = "Orders that share configurations have correlated errors.";
                section.figure(&name, caption, plot.and_then(Plot::svg));
            }
        }
        for (mass, rows) in by_mass(&families) {
            let against_cost =
                |row: &Masses| Some(Point { x: row.cost(|cost| cost.core_hours)?, y: row.pcac()? });
            let series = family_series(study, &rows, against_cost);
            let title = study.on(&format!("PCAC mass against cost: m = {mass}"), ensemble);
            let x = Axis::log("core-hours per spinor");
            let plot = has_trend(&series).then_some(Plot { title, x, y: PCAC_AXIS, series });
            let caption = "Each point is one order, and lines join successive orders.";
            section.figure(
                &study.on(&format!("pcac-cost m{mass}"), ensemble),
                caption,
                plot.and_then(Plot::svg),
            );
        }
    }
    section
}

/// The rows of `families` at each bare mass, still by family and order.
fn by_mass<'a>(families: &[&'a [ChiralLimit]]) -> Vec<(f64, Vec<&'a Masses>)> {
    let mut rows: Vec<_> = families.iter().copied().flatten().flat_map(|limit| &limit.rows).collect();
    rows.sort_by(|a, b| a.sample.mass.total_cmp(&b.sample.mass));
    rows.chunk_by(|a, b| a.sample.mass == b.sample.mass)
        .map(|same| (same[0].sample.mass, same.to_vec()))
        .collect()
}

/// A series for each family of `rows`, with a point for each of its orders.
fn family_series(study: &Study, rows: &[&Masses], point: impl Fn(&Masses) -> Option<Point>) -> Vec<Series> {
    let series = |family: &[&Masses]| {
        let points = family.iter().filter_map(|row| point(row)).collect();
        study.family_series(&family[0].sample.operator, Mark::Joined, points)
    };
    rows.chunk_by(|a, b| a.sample.operator.family() == b.sample.operator.family()).map(series).collect()
}
