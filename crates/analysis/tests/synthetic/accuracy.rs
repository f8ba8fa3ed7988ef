//! Time slices that the solver left inaccurate.

use std::ops::RangeInclusive;

use klover_analysis::{Measurements, Propagator, Report, Settings, Study};

use crate::model::*;

fn heavy() -> Truth {
    Truth { excited: 0.0, ..Truth::at(0.5) }
}

/// Three configurations without noise, of which one is off by a factor on the slices `wrong`, and says so.
fn with_wrong(truth: &Truth, wrong: RangeInclusive<usize>, factor: f64) -> Vec<Propagator> {
    let mut results = Vec::from([0, 1, 2].map(|c| truth.on(c, &quiet())));
    let result = &mut results[1];
    result.slice_accuracy = vec![1e-8; EXTENT];
    for t in wrong {
        result.pseudoscalar[t] *= factor;
        result.axial[t] *= factor;
        result.slice_accuracy[t] = factor - 1.0;
    }
    results
}

fn warnings(study: &Study) -> String {
    Report::new(study).warnings().join("\n")
}

#[test]
fn a_wrong_tail_stays_out_of_given_and_found_windows() {
    for settings in [window(8, 23), Settings::default()] {
        // The backward half alone is wrong, which folds onto t = 17 to 24.
        let study = study(with_wrong(&heavy(), 24..=31, 3.0), settings);
        let masses = study.masses()[0];
        assert_eq!(*masses.window().unwrap().end(), 14);
        assert!((masses.pion().unwrap().value - heavy().pion()).abs() < 1e-7);
        assert!((masses.pcac().unwrap().value - heavy().pcac()).abs() < 1e-12);
        assert!(warnings(&study).contains("time slices t = 17 to 24 "), "{}", warnings(&study));
    }
}

#[test]
fn a_wrong_slice_within_a_window_takes_its_neighbours_with_it() {
    let study = study(with_wrong(&heavy(), 12..=12, 1.002), window(6, 18));
    assert!((study.masses()[0].pion().unwrap().value - heavy().pion()).abs() < 1e-12);
    assert!((study.masses()[0].pcac().unwrap().value - heavy().pcac()).abs() < 1e-12);
    let warnings = warnings(&study);
    assert!(warnings.contains("PCAC mass uses only t = 6 to 9, 15 to 18"), "{warnings}");
    assert!(warnings.contains("effective mass uses only t = 6 to 10, 14 to 18"), "{warnings}");
}

#[test]
fn a_wrong_middle_spoils_the_effective_mass_where_the_correlator_is_near_it() {
    let light = Truth { excited: 0.0, ..Truth::at(0.01) };
    let study = study(with_wrong(&light, 24..=24, 1.1), window(4, 20));
    assert!(*study.masses()[0].window().unwrap().end() < 16);
    assert!((study.masses()[0].pion().unwrap().value - light.pion()).abs() < 1e-3);
}

#[test]
fn with_no_slice_left_there_is_no_mass() {
    for factor in [400.0, f64::NAN] {
        let mut results = with_wrong(&heavy(), 14..=34, 400.0);
        results[1].slice_accuracy[14..=34].fill(factor);
        let study = study(results, window(16, 22));
        let masses = study.masses()[0];
        assert_eq!((masses.pion(), masses.pcac(), masses.window()), (None, None, None));
        assert!(warnings(&study).contains("No accurate time slice of the given window is left"));
    }
}

#[test]
fn accuracies_for_another_lattice_are_refused() {
    let propagators = vec![Propagator { slice_accuracy: vec![0.0; 50], ..heavy().on(0, &quiet()) }];
    let error = Study::new(Measurements { propagators, ..Default::default() }, window(4, 8)).unwrap_err();
    assert!(error.to_string().contains("50 time slices"));
}
