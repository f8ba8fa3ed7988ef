//! The examples in the release's documentation of its library, word for word. They must compile and pass.

#[test]
fn the_example_of_domain() {
    use klover_domain::{Domain, Workers, on_ranks};

    let volumes = on_ranks(4, |comm| {
        let domain = Domain::new([4, 4, 4, 8], None, comm, Workers::new(1)).unwrap();
        domain.comm().total(domain.volume() as f64)
    });
    assert_eq!(volumes, [512.0; 4]);
}

#[test]
fn the_example_of_fields() {
    use klover_domain::Domain;
    use klover_fields::{Links, Purpose, Simd, Space, Spinors};

    let domain = Domain::solo([4, 4, 4, 4]).unwrap();
    assert_eq!(Links::unit(&domain).plaquette(), 1.0);

    let space = Space::new(domain, Simd::best());
    let x = Spinors::<f64>::gaussian(&space, 12, 1, Purpose::Noise);
    assert!((x.dot(&x)[5].re.sqrt() / x.norms()[5] - 1.0).abs() < 1e-12);
}

#[test]
fn the_example_of_records() -> Result<(), Box<dyn std::error::Error>> {
    use klover_formats::{Publish, Record, Stored};

    let folder = tempfile::tempdir()?;
    let path = folder.path().join("flow.h5");
    let mut record = Record::new("klover-result", "{}", "flow");
    record.set("t0", 3.2).put("times", &[3], vec![0.0, 0.1, 0.2]);
    record.write(&path, Publish::New)?;
    assert_eq!(Stored::open(&path)?.record, record);
    Ok(())
}

#[test]
fn the_example_of_gauge_files() -> Result<(), Box<dyn std::error::Error>> {
    use klover_domain::Domain;
    use klover_fields::Links;
    use klover_formats::Publish;
    use klover_formats::gauge::{self, Format, Options};

    let folder = tempfile::tempdir()?;
    let path = folder.path().join("field");
    let links = Links::random(&Domain::solo([2, 2, 2, 4])?, 1);
    gauge::write(&links, &path, Format::Nersc, Publish::New, "")?;

    let header = gauge::probe(&path, &Options::default())?;
    let field = gauge::read(&Domain::solo(header.dims)?, &path, &Options::default())?;
    assert_eq!(field.checksum, gauge::checksum(&links));
    Ok(())
}

#[test]
fn the_example_of_kernels() {
    use klover_domain::Domain;
    use klover_fields::{Links, Purpose, Simd, Space, Spinors};
    use klover_kernels::{Action, Kernel, Smearing, Stencil, Update};

    let space = Space::new(Domain::solo([4, 4, 4, 4]).unwrap(), Simd::best());
    let links = Smearing::Ape { alpha: 0.72 }.apply(&Links::rough(space.domain(), 1, 0.3), 1).unwrap();
    let action = Action { stencil: Stencil::Brillouin, c_sw: 0.0, antiperiodic: true };
    let kernel = Kernel::new(&space, &links, action);

    // X = γ5 (D − 1) is Hermitian.
    let psi = Spinors::<f64>::gaussian(&space, 4, 1, Purpose::Noise);
    let mut x_psi = psi.like();
    kernel.apply(&mut x_psi, &psi, &Update::hermitian(-1.0));
    assert!(psi.dot(&x_psi)[0].im.abs() < 1e-10);
}

#[test]
fn the_example_of_overlap() {
    use klover_domain::Domain;
    use klover_fields::{Links, Purpose, Simd, Space, Spinors};
    use klover_kernels::{Action, Kernel, Stencil};
    use klover_overlap::{Approximation, Form, Inverter, Settings};

    let space = Space::new(Domain::solo([2, 2, 2, 4]).unwrap(), Simd::best());
    let action = Action { stencil: Stencil::Brillouin, c_sw: 0.0, antiperiodic: true };
    let kernel = Kernel::new(&space, &Links::rough(space.domain(), 1, 0.2), action);
    let sign = Approximation::KenneyLaub { order: 4, form: Form::PartialFractions, scale: 1.0 };
    let mut inverter = Inverter::new(&kernel, 1.0, Some(sign), Settings::default(), 4, &()).unwrap();

    let source = Spinors::gaussian(&space, 4, 1, Purpose::Noise);
    let mut solution = Spinors::zeros(&space, 4);
    let solved = inverter.solve(0.1, &source, &mut solution, &()).unwrap();
    assert!(solved.residuals.iter().all(|&residual| residual < 1e-8));
}

#[test]
fn the_example_of_physics() {
    use klover_domain::Domain;
    use klover_fields::{Links, Simd, Space};
    use klover_kernels::{Action, Kernel, Stencil};
    use klover_overlap::{Approximation, Form, Inverter, Settings};
    use klover_physics::{Propagator, mesons, point_source};

    let space = Space::new(Domain::solo([2, 2, 2, 4]).unwrap(), Simd::best());
    let action = Action { stencil: Stencil::Wilson, c_sw: 0.0, antiperiodic: true };
    let kernel = Kernel::new(&space, &Links::rough(space.domain(), 1, 0.2), action);
    let sign = Approximation::KenneyLaub { order: 2, form: Form::PartialFractions, scale: 1.0 };
    let mut inverter = Inverter::new(&kernel, 1.0, Some(sign), Settings::default(), 12, &()).unwrap();

    let mut propagator = Propagator::zeros(&space, 12);
    inverter.solve(0.2, &point_source(&space, [0; 4], 0, 12), &mut propagator.blocks[0], &()).unwrap();
    let correlators = mesons([&propagator; 2], [0; 4], 0);
    let (_, pion) = correlators.channels.iter().find(|(name, _)| *name == "g5-g5").unwrap();
    assert!(pion[0].re > pion[1].re && pion[1].re > 0.0);
}
