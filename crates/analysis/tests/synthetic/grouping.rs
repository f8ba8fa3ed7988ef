//! What is averaged with what, and data without noise.

use klover_analysis::{Measurements, Propagator, Report, Settings, Study};

use crate::model::*;

fn clean(mass: f64) -> Truth {
    Truth { excited: 0.0, ..Truth::at(mass) }
}

#[test]
fn one_clean_configuration_gives_the_truth_with_no_errors() {
    for settings in [window(10, 24), Settings::default()] {
        let study = study([0.02, 0.05, 0.15].map(|mass| clean(mass).on(1, &quiet())).into(), settings);
        let (masses, truth) = (study.masses()[1], clean(0.05));
        let limit = &study.chiral_limits()[0];
        let (from_pcac, from_pion) = (limit.pcac.as_ref().unwrap(), limit.pion.as_ref().unwrap());
        for (estimate, truth) in [
            (masses.pcac().unwrap(), truth.pcac()),
            (masses.pion().unwrap(), truth.pion()),
            (masses.decay_constant().unwrap(), DECAY_CONSTANT),
            (from_pcac.critical_mass, -0.004),
            (from_pcac.residual_mass, 0.004 * SLOPE),
            (from_pion.critical_mass, -0.004),
            (from_pion.residual_mass, 0.004),
        ] {
            assert!(
                (estimate.value - truth).abs() < 1e-10 && estimate.error.is_none(),
                "{estimate:?}, {truth}"
            );
        }
        assert!(
            Report::new(&study).warnings()[0].starts_with("One configuration gives values with no errors")
        );
    }
}

#[test]
fn sources_are_averaged_within_their_configuration_first() {
    let mut noise = Noise::new(1);
    let fields = [(); 4].map(|()| noise.field());
    let middle = [0, 1].map(|c| fields[0][c].iter().zip(&fields[1][c]).map(|(a, b)| (a + b) / 2.0).collect());
    let on = |c, field: &Field| clean(0.05).on(c, field);
    let apart = study(
        vec![on(0, &fields[0]), on(1, &fields[2]), on(0, &fields[1]), on(2, &fields[3])],
        window(5, 15),
    );
    let merged = study(vec![on(0, &middle), on(1, &fields[2]), on(2, &fields[3])], window(5, 15));
    let (a, b) = (apart.masses()[0].pion().unwrap(), merged.masses()[0].pion().unwrap());
    assert_eq!(apart.masses()[0].configurations(), 3);
    assert!((a.value - b.value).abs() < 1e-13 && (a.error.unwrap() - b.error.unwrap()).abs() < 1e-13);
    assert!(Report::new(&apart).warnings()[0].contains("Fewer than the 2 sources"));
}

#[test]
fn any_difference_of_operator_ensemble_or_mass_makes_a_row() {
    let changes: [fn(&mut Propagator); 8] = [
        |p| p.operator.kernel = "wilson".into(),
        |p| p.operator.form = "multiply-up".into(),
        |p| p.operator.rho = 1.4,
        |p| drop(p.operator.parameters.insert("c_sw".into(), "1".into())),
        |p| p.mass = 0.06,
        |p| p.configuration.dims[0] = 32,
        |p| p.configuration.origin = "/elsewhere".into(),
        |p| p.configuration.plaquette = 0.5937,
    ];
    let pair = || [1, 2].map(|c| clean(0.05).on(c, &quiet()));
    assert_eq!(study(pair().into(), window(5, 15)).masses().len(), 1);
    for (i, change) in changes.into_iter().enumerate() {
        let mut pair = pair();
        change(&mut pair[1]);
        assert_eq!(study(pair.into(), window(5, 15)).masses().len(), 2, "change {i}");
    }
}

#[test]
fn a_configuration_that_one_mass_lacks_is_named() {
    let results = [(0.05, 1), (0.05, 2), (0.05, 3), (0.1, 1), (0.1, 3), (0.2, 4), (0.2, 5)];
    let study = study(results.map(|(mass, c)| clean(mass).on(c, &quiet())).into(), window(5, 15));
    assert_eq!(
        Report::new(&study).warnings(),
        [
            "Missing on conf.2, which other masses or operators have: [Brillouin, Kenney-Laub, n = 4, m = 0.1].",
            "Errors and χ² from fewer than 4 bins are only rough. This holds for all 3 masses and operators."
        ]
    );
}

#[test]
fn a_given_window_yields_a_number_around_undefined_slices() {
    let mut propagator = clean(0.05).on(1, &quiet());
    for t in [23, 25] {
        propagator.pseudoscalar[t] = 0.9 * propagator.pseudoscalar[24];
    }
    let study = study(vec![propagator], window(10, 23));
    assert!((study.masses()[0].pion().unwrap().value - clean(0.05).pion()).abs() < 1e-10);
    assert!(Report::new(&study).warnings().iter().any(|warning| warning.contains("undefined at t = 22 ")));
}

#[test]
fn autocorrelation_is_named_until_the_bins_cover_it() {
    let mut noise = Noise::new(1);
    let fields: Vec<_> = (0..40).map(|_| noise.field()).collect();
    let chain: Vec<_> = (0..240).map(|c| clean(0.05).on(c, &fields[c / 6])).collect();
    let named = |bin| {
        let report = Report::new(&study(chain.clone(), Settings { bin, ..window(10, 20) }));
        report.warnings().iter().any(|warning| warning.contains("τ_int"))
    };
    assert!(named(1) && !named(12));
}

#[test]
fn a_chiral_fit_with_a_tiny_p_value_is_named() {
    let mut noise = Noise::new(1);
    let fields: Vec<_> = (0..20).map(|_| noise.field()).collect();
    let named = |critical_of_middle: f64| {
        let truths = [clean(0.02), Truth { critical: critical_of_middle, ..clean(0.05) }, clean(0.1)];
        let results = truths.iter().flat_map(|truth| (0..20).map(|c| truth.on(c, &fields[c])));
        let report = Report::new(&study(results.collect(), window(10, 20)));
        report.warnings().iter().filter(|warning| warning.starts_with("The chiral fit")).count()
    };
    assert_eq!([named(-0.004), named(-0.02)], [0, 2]);
}

#[test]
fn a_critical_mass_that_is_no_exponential_in_the_order_is_named() {
    let mut noise = Noise::new(1);
    let fields: Vec<_> = (0..20).map(|_| noise.field()).collect();
    let named = |criticals: [f64; 3]| {
        let mut results = Vec::new();
        for (order, critical) in (1..).zip(criticals) {
            for mass in [0.02, 0.1] {
                let truth =
                    Truth { operator: operator("wilson", "kenney-laub", order), critical, ..clean(mass) };
                results.extend((0..20).map(|c| truth.on(c, &fields[c])));
            }
        }
        let report = Report::new(&study(results, window(10, 20)));
        report.warnings().iter().any(|warning| warning.contains("PCAC mass is no exponential"))
    };
    assert!(!named([-0.04, -0.02, -0.01]) && named([-0.04, -0.035, -0.01]));
}

#[test]
fn settings_that_do_not_suit_the_data_are_refused_by_key() {
    for (settings, text) in [
        (window(10, 25), "analysis.fit_range: [10, 25] ends after t = 24"),
        (window(12, 10), "analysis.fit_range"),
        (Settings { bin: 0, ..Default::default() }, "analysis.bin"),
        (
            Settings { lattice_spacing_fm: Some(f64::NAN), ..Default::default() },
            "analysis.lattice_spacing_fm",
        ),
        (Settings { cost_at_pion_mev: Some(300.0), ..Default::default() }, "analysis.cost_at_pion_mev"),
    ] {
        let measurements =
            Measurements { propagators: vec![clean(0.05).on(1, &quiet())], ..Default::default() };
        let error = Study::new(measurements, settings).unwrap_err().to_string();
        assert!(error.starts_with(text), "{error}");
    }
}
