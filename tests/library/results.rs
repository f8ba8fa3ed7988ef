//! Stored results, against plain HDF5 and against the same work done with the library.

use klover::{
    FileErrorKind, QuarkSmearing, StoredResult, Value, gauge, mesons, nucleon, point_source, z4_source,
};

use super::*;
use crate::harness::{data, flip};

const INPUT: &str = r#"
gauge.files = "conf"
operator = { kernel = "wilson", time_boundary = "antiperiodic" }
sign.order = 2
solver.tolerance = 1e-10
quark_smearing = { steps = 2, alpha = 0.4, link_steps = 1, link_alpha = 0.3 }
[propagator]
masses = [0.5]
positions = [[0, 0, 0, 4]]
save = true
"#;

fn sandbox_with(links: &Links) -> Sandbox {
    let sandbox = Sandbox::new();
    gauge::write(links, &sandbox.path("conf"), gauge::Format::Nersc, klover::Publish::New, "").unwrap();
    sandbox.write("input.toml", INPUT);
    sandbox
}

#[test]
fn a_run_can_be_read_and_repeated() {
    let space = space_on(Comm::solo());
    let links = rough(&space);
    let sandbox = sandbox_with(&links);
    sandbox.run("propagator.max_momentum_squared=1 propagator.nucleon=true").run().succeeds();

    let all: Vec<_> = StoredResult::walk(sandbox.path("out")).unwrap().map(Result::unwrap).collect();
    let [result] = &all[..] else { panic!("{all:?}") };
    let plain = sandbox.propagator("out");
    assert_eq!((result.path(), result.measurement()), (&*plain.path, "propagator"));
    assert_eq!(result.attribute("position"), Some(Value::Integers(vec![0, 0, 0, 4])));
    assert_eq!(result.attribute("source").unwrap().as_str(), Some("point"));
    assert_eq!(result.parameter("quark_smearing.alpha").unwrap().as_f64(), Some(0.4));
    assert_eq!(result.parameter("lattice.dims"), Some(Value::Integers(vec![2, 2, 2, 6])));
    assert_eq!(result.parameter("sign.colour"), None);
    assert!(result.attribute_names().any(|name| name == "plaquette"));
    assert!(result.dataset_names().any(|name| name == "smeared_sink/g1-g1"));
    assert_eq!(result.reals("residuals"), Some(plain.numbers("residuals")));
    assert_eq!(result.complexes("correlators/1-1"), Some(&plain.correlators["1-1"][..]));
    assert_eq!(result.shape("propagator"), Some(&[4, 3, 6, 2, 2, 2, 4, 3][..]));

    let mut source = point_source(&space, [0, 0, 0, 4]).unwrap();
    QuarkSmearing::new(&links, 0.4, 1, 0.3).unwrap().apply(&mut source, 2).unwrap();
    let kernel = wilson(&space);
    let quark = propagator(&Overlap::new(&kernel, 1.0, SIGN).unwrap(), 0.5, &source);
    let saved = result.propagator(&space).unwrap();
    assert_same_field(&saved.blocks[0], &quark.blocks[0], 1e-8);
    let correlators = mesons([&quark, &saved], [0, 0, 0, 4], 1).unwrap();
    for momentum in [[0, 0, 0], [0, 1, 0]] {
        let stored = result.correlator("correlators/g4g5-g5", momentum).unwrap();
        assert_same_values(correlators.get("g4g5-g5", momentum).unwrap(), stored, 1e-6);
    }
    assert_eq!(result.correlator("correlators/g5-g5", [1, 1, 0]), None);
    let baryons = nucleon(&quark, [0, 0, 0, 4], 0, true).unwrap();
    let stored = result.correlator("correlators/nucleon_plus", [0; 3]).unwrap();
    assert_same_values(baryons.get("nucleon_plus", [0; 3]).unwrap(), stored, 1e-6);

    let other = Space::new(Domain::solo([2; 4]).unwrap(), Simd::best());
    assert_eq!(result.propagator(&other).err().unwrap().kind, FileErrorKind::Invalid);
    flip(result.path(), 0.99);
    let damaged = StoredResult::open(result.path()).unwrap().propagator(&space);
    assert_eq!(damaged.err().unwrap().kind, FileErrorKind::Damaged);
    flip(result.path(), 0.01);
    assert!(StoredResult::walk(sandbox.path("out")).unwrap().next().unwrap().is_err());
}

#[test]
fn the_noise_is_that_of_klover_run() {
    let solo = space_on(Comm::solo());
    let sandbox = sandbox_with(&rough(&solo));
    sandbox.run("propagator.source=z4 propagator.seed=5 quark_smearing=null").run().succeeds();
    let path = sandbox.propagator("out").path;
    klover_domain::on_ranks(2, |comm| {
        let space = space_on(comm);
        let saved = StoredResult::open(&path).unwrap().propagator(&space).unwrap();
        let kernel = wilson(&space);
        let image = Overlap::new(&kernel, 1.0, SIGN).unwrap().apply(0.5, &saved.blocks[0]).unwrap();
        assert_same_field(&image, &z4_source(&space, &rough(&space), 4, 5, 0).unwrap(), 1e-9);
    });
}

#[test]
fn a_walk_finds_the_results_of_format_1_and_nothing_else() {
    let results = StoredResult::walk(data("version-1/more")).unwrap().map(Result::unwrap);
    let measurements: Vec<_> = results.map(|result| result.measurement().to_owned()).collect();
    assert_eq!(measurements, ["mass_pair", "propagator", "propagator", "violation"]);
    assert_eq!(StoredResult::walk(data("no such folder")).err().unwrap().kind, FileErrorKind::Io);
    assert_eq!(StoredResult::open(data("chain-v1.h5")).unwrap_err().kind, FileErrorKind::Invalid);
}
