//! The files of a report.

use std::fs;
use std::path::Path;

use klover_analysis::{Curve, Failure, Locality, Measurements, Report, Settings, Spectrum, Study, Violation};

use crate::model::*;
use crate::tables::{Row, number, rows};

const MEV: f64 = 197.326_980_4 / 0.067;

/// Two kernels and two kinds of sign function. Kenney-Laub has m_crit = −0.05 e^{−1.2 n}, and Chebyshev's
/// crosses zero near N = 20 before it settles.
fn campaign() -> Measurements {
    let mut all = Measurements { directories: vec!["out".into()], ..Default::default() };
    let mut noise = Noise::new(7);
    let fields: Vec<_> = (0..12).map(|_| noise.field()).collect();
    let kenney_laub = [1, 2, 3, 4].map(|n| ("kenney-laub", n, -0.05 * (-1.2 * n as f64).exp(), n as f64));
    let chebyshev = [(10, -8e-3), (20, 1e-4), (30, 2e-3), (40, -3e-4)];
    let chebyshev = chebyshev.map(|(terms, critical)| ("chebyshev", terms, critical, terms as f64 / 8.0));
    for (kernel, price) in [("brillouin", 1.0), ("wilson", 1.3)] {
        for (sign, order, critical, work) in [kenney_laub, chebyshev].concat() {
            let operator = operator(kernel, sign, order);
            for (c, field) in fields.iter().enumerate() {
                for mass in [0.02, 0.05, 0.15] {
                    let truth =
                        Truth { operator: operator.clone(), critical, cost: price * work, ..Truth::at(mass) };
                    all.propagators.push(truth.on(c, field));
                }
                let size = (-4.0 * work / price + 0.3 * work * noise.gaussian()).exp();
                let (configuration, operator) = (configuration(c), operator.clone());
                let norms = (0..12).map(|r| (-0.9 * r as f64 * (1.0 + 0.3 / work) / price).exp()).collect();
                all.localities.push(Locality {
                    configuration: configuration.clone(),
                    operator: operator.clone(),
                    norms,
                });
                let vectors = [vec![size, 1.1 * size], vec![size, 1.1 * size], vec![2.0 * size; 2]];
                all.violations.push(Violation {
                    configuration,
                    operator,
                    vectors,
                    core_hours_per_application: 0.05 * work,
                });
            }
            if sign == "kenney-laub" {
                let f = |x: f64| (x, 2.0 / (1.0 + ((1.0 - x) / (1.0 + x)).powi(2 * order as i32 + 1)) - 1.0);
                let points = (0..200).map(|i| f(0.01 * 1.033f64.powi(i))).collect();
                all.curves.push(Curve { operator, interval: None, points });
            }
        }
        let (configuration, operator) = (configuration(0), operator(kernel, "kenney-laub", 5));
        all.failures.push(Failure {
            configuration: configuration.clone(),
            operator,
            mass: 0.02,
            core_hours: 384.0,
        });
        let operator = klover_analysis::Operator { kernel: kernel.into(), rho: 1.0, ..Default::default() };
        all.spectra.push(Spectrum { configuration, operator, lambda_min: 1e-3, lambda_max: 1.6 * price });
    }
    all
}

fn write(measurements: Measurements, settings: Settings, directory: &Path) -> String {
    let report = Report::new(&Study::new(measurements, settings).unwrap());
    fs::read_to_string(report.write(directory).unwrap()).unwrap()
}

fn agrees(row: &Row, column: &str, truth: f64) -> bool {
    let [value, error] = [column, &format!("{column}_error")].map(|name| row[name].parse::<f64>().unwrap());
    (value - truth).abs() < 3.0 * error && error < 0.2 * truth.abs()
}

#[test]
fn a_campaign_gives_every_figure_and_the_true_costs() {
    // Kept after the test, to be looked at.
    let directory = &Path::new(env!("CARGO_TARGET_TMPDIR")).join("synthetic-report");
    let settings = Settings {
        lattice_spacing_fm: Some(0.067),
        cost_at_pion_mev: Some(700.0),
        cost_at_critical_mass: Some(5e-4),
        ..window(15, 23)
    };
    let page = write(campaign(), settings, directory);

    let plots: Vec<_> =
        fs::read_dir(directory.join("plots")).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(plots.iter().all(|plot| page.contains(&fs::read_to_string(plot).unwrap())));
    for kind in
        "sign-squared-order ginsparg-wilson-cost normality-order pcac-t effective-t pcac-order pcac-mass \
                 pcac-cost pion-squared-mass critical-order critical-cost cost-bars sign-function locality"
            .split(' ')
    {
        assert!(
            plots.iter().any(|plot| plot.file_name().unwrap().to_str().unwrap().starts_with(kind)),
            "{kind}"
        );
    }
    assert!(!page.contains("NaN") && !page.contains(" src=") && !page.contains("href=\"http"));
    assert!(page.contains("&gt; 384"));

    let masses = rows(directory, "masses.csv");
    assert_eq!(masses.len(), 48);
    let row = masses.iter().find(|row| row["order"] == "4" && row["mass"] == "0.05").unwrap();
    assert!(agrees(row, "pion_mev", MEV * (PION_SLOPE * (0.05 + 0.05 * (-4.8f64).exp())).sqrt()), "{row:?}");

    let convergence = rows(directory, "convergence.csv");
    let from_pcac =
        |sign| convergence.iter().find(|row| row["sign"] == sign && row["from"] == "pcac").unwrap();
    assert!(agrees(from_pcac("kenney-laub"), "rate", 1.2), "{convergence:?}");
    assert_eq!([&from_pcac("kenney-laub")["monotonic"], &from_pcac("chebyshev")["monotonic"]], ["yes", "no"]);

    assert!(number(from_pcac("kenney-laub"), "p_value") > 0.01);

    let reached = rows(directory, "cost-of-critical-mass.csv");
    assert_eq!(reached.len(), 4);
    for (row, (order, work)) in reached.iter().zip([("40", 5.0), ("40", 6.5), ("4", 4.0), ("4", 5.2)]) {
        assert_eq!((row["order"].as_str(), row["note"].as_str()), (order, ""));
        assert!(agrees(row, "core_hours_per_spinor", work * (MEV / 700.0).powi(2)), "{row:?}");
    }
}

#[test]
fn a_cost_beyond_the_lightest_pion_is_marked_as_extrapolated() {
    let directory = tempfile::tempdir().unwrap();
    let propagators =
        [0.05, 0.1].map(|mass| Truth { excited: 0.0, ..Truth::at(mass) }.on(1, &quiet())).into();
    let settings =
        Settings { lattice_spacing_fm: Some(0.067), cost_at_pion_mev: Some(300.0), ..window(10, 20) };
    write(Measurements { propagators, ..Default::default() }, settings, directory.path());
    let row = &rows(directory.path(), "cost-at-pion-mass.csv")[0];
    let cost: f64 = row["core_hours_per_spinor"].parse().unwrap();
    assert!((cost / (3.0 * (MEV / 300.0).powi(2)) - 1.0).abs() < 1e-9 && row["method"] == "extrapolated");
}

#[test]
fn file_names_stay_text() {
    let directory = tempfile::tempdir().unwrap();
    let name = "=1+1<script>\",\n_{x}";
    let mut propagators = [1, 2].map(|c| Truth::at(0.05).on(c, &quiet()));
    propagators[0].configuration.file = format!("{name}/../conf");
    propagators[0].configuration.origin = name.into();
    let (directories, warnings) = (vec![name.into()], vec![name.into()]);
    let measurements =
        Measurements { propagators: propagators.into(), directories, warnings, ..Default::default() };
    let page = write(measurements, window(10, 20), directory.path());
    assert!(!page.contains("<script") && page.contains("=1+1&lt;script&gt;&quot;,\\n_{x}"));
    let files: Vec<_> =
        rows(directory.path(), "configurations.csv").into_iter().map(|r| r["gauge_file"].clone()).collect();
    assert_eq!(files, ["/data/b6.2/conf.2", "'=1+1<script>\",\\n_{x}/../conf"]);
    assert_eq!(fs::read_dir(directory.path().join("plots")).unwrap().count(), 4);
}

#[test]
fn a_second_report_leaves_nothing_of_the_first_but_spares_other_files() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path();
    let propagators = [0.05, 0.1].map(|mass| Truth::at(mass).on(1, &quiet())).into();
    write(Measurements { propagators, ..Default::default() }, window(10, 20), path);
    let full = rows(path, "masses.csv").remove(0);
    assert!(path.join("chiral.csv").exists());
    fs::write(path.join("plots/mine.svg"), "<svg/>").unwrap();

    let spectra = vec![Spectrum { configuration: configuration(1), ..Default::default() }];
    write(Measurements { spectra, ..Default::default() }, Settings::default(), path);
    assert!(!path.join("chiral.csv").exists());
    assert_eq!(fs::read_dir(path.join("plots")).unwrap().count(), 1);
    let header = fs::read_to_string(path.join("masses.csv")).unwrap();
    assert!(header.trim_end().split(',').all(|column| full.contains_key(column)), "{header}");
}
