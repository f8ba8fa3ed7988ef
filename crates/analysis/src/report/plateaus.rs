//! The PCAC and effective masses against t.

use super::Section;
use super::masses::{PCAC_AXIS, mass_row};
use super::subject::a_few;
use crate::masses::Mass;
use crate::plot::{Axis, Mark, Plot, Point, Series};

use crate::{Masses, Study};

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
    let shown = a_few(rows);
    let caption = if shown.len() < rows.len() {
        format!("{} of {} series.", shown.len(), rows.len())
    } else {
        String::new()
    };
    type Choice = fn(&Masses) -> &Mass;
    let both: [(_, _, _, Choice); 2] = [
        ("pcac-t", "PCAC mass", PCAC_AXIS, |row| &row.pcac),
        ("effective-t", "Effective mass", Axis::linear("effective mass, am_{eff}"), |row| &row.pion),
    ];
    for (name, title, y, mass) in both {
        // The slices near the source would dwarf the plateau.
        let middle = rows[0].pcac.curve.len() - 1;
        let windows = shown.iter().filter_map(|row| mass(row).slices.first().copied());
        let first = windows.fold((middle * 3 / 8).clamp(1, 4), usize::min);
        let mut series = Vec::new();
        for (style, row) in shown.iter().enumerate() {
            let Mass { curve, slices, plateau, .. } = mass(row);
            let offset = (style as f64 - (shown.len() - 1) as f64 / 2.0) * 0.06;
            let points =
                (first..=middle).filter_map(|t| Some(Point::at(t as f64 + offset, curve[t].estimate()?)));
            series.push(Series { label: label(row), style, mark: Mark::Points, points: points.collect() });
            if let (Some(plateau), Some(&start), Some(&end)) = (*plateau, slices.first(), slices.last()) {
                let points =
                    vec![Point::at(start as f64 - 0.3, plateau), Point::at(end as f64 + 0.3, plateau)];
                series.push(Series { label: String::new(), style, mark: Mark::Band, points });
            }
        }
        let plot = Plot { title: format!("{title}: {subject}"), x: Axis::integer("t / a"), y, series };
        section.figure(&format!("{name} {subject}"), &caption, plot.svg());
    }
}
