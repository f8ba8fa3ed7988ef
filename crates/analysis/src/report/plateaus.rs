//! The PCAC and effective masses against t.

use super::Section;
use super::masses::{PCAC_AXIS, mass_row};
use super::subject::a_few;
use crate::mass::Mass;
use crate::plot::{Axis, Mark, Plot, Point, Series};
use crate::{Masses, Study};

pub(super) const EFFECTIVE_AXIS: Axis = Axis::linear("effective mass, am_{eff}");

pub(super) fn section(study: &Study) -> Section {
    let mut section = Section::new("Plateaus");
    let slices = study.masses().into_iter().flat_map(|masses| {
        let row = mass_row(study, masses);
        (1..masses.pcac.curve.len()).map(move |t| {
            let (pcac, effective) = (masses.pcac.curve[t].estimate(), masses.pion.curve[t].estimate());
            row.clone().csv("t", t).csv("pcac", pcac).csv("effective_mass", effective)
        })
    });
    let caption = "Both masses against t, from the folded correlators. A band is a plateau with its error, over \
                   its window. The figures leave out the first slices, and set their series slightly apart in t.";
    section.table_shown_as("effective-masses", caption, slices.collect(), Vec::new());

    for ensemble in 0..study.ensembles.list.len() {
        for family in study.families(ensemble) {
            let mut rows: Vec<_> = family.iter().flat_map(|limit| &limit.rows).collect();
            if let [limit] = family {
                let subject = study.on(&study.names.of(limit.operator()), ensemble);
                figures(&mut section, &subject, &rows, |row| format!("m = {}", row.sample.mass));
                continue;
            }
            rows.sort_by(|a, b| a.sample.mass.total_cmp(&b.sample.mass));
            for orders in rows.chunk_by(|a, b| a.sample.mass == b.sample.mass) {
                let name = study.names.of(&family[0].operator().family());
                let subject = study.on(&format!("{name}, m = {}", orders[0].sample.mass), ensemble);
                figures(&mut section, &subject, orders, |row| row.sample.operator.order_name());
            }
        }
    }
    section
}

fn figures(section: &mut Section, subject: &str, rows: &[&Masses], label: fn(&Masses) -> String) {
    type Choice = fn(&Masses) -> &Mass;
    let both: [(_, _, _, Choice); 2] = [
        ("pcac-t", "PCAC mass", PCAC_AXIS, |row| &row.pcac),
        ("effective-t", "Effective mass", EFFECTIVE_AXIS, |row| &row.pion),
    ];
    for (name, title, y, mass) in both {
        let curves: Vec<_> = rows.iter().map(|row| (label(row), mass(row))).collect();
        let (plot, caption) = against_t(format!("{title}: {subject}"), y, &curves);
        section.figure(&format!("{name} {subject}"), &caption, plot.svg());
    }
}

/// A plot of labelled masses with their plateaus, and a caption if it cannot show them all.
pub(super) fn against_t(title: String, y: Axis, curves: &[(String, &Mass)]) -> (Plot, String) {
    let shown = a_few(curves);
    let caption = if shown.len() < curves.len() {
        format!("{} of {} series.", shown.len(), curves.len())
    } else {
        String::new()
    };
    // The slices near the source would dwarf the plateau.
    let middle = curves[0].1.curve.len() - 1;
    let windows = shown.iter().filter_map(|(_, mass)| mass.slices.first().copied());
    let first = windows.fold((middle * 3 / 8).clamp(1, 4), usize::min);
    let mut series = Vec::new();
    for (style, (label, Mass { curve, slices, plateau, .. })) in shown.iter().enumerate() {
        let offset = (style as f64 - (shown.len() - 1) as f64 / 2.0) * 0.06;
        let points =
            (first..=middle).filter_map(|t| Some(Point::at(t as f64 + offset, curve[t].estimate()?)));
        series.push(Series { label: label.clone(), style, mark: Mark::Points, points: points.collect() });
        let Some(plateau) = *plateau else { continue };
        for run in slices.chunk_by(|a, b| a + 1 == *b) {
            let start = run[0];
            let end = run[run.len() - 1];
            let points = vec![Point::at(start as f64 - 0.3, plateau), Point::at(end as f64 + 0.3, plateau)];
            series.push(Series { label: String::new(), style, mark: Mark::Band, points });
        }
    }
    (Plot { title, x: Axis::integer("t / a"), y, series }, caption)
}
