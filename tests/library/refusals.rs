//! Each value out of range is an error that names it.

use klover::{
    Failure, KernelModes, Matrix, QuarkSmearing, Smearing, Spectrum, Update, mesons, nucleon, point_source,
    z4_source,
};

use super::*;

const NAN: f64 = f64::NAN;
const OFF: [usize; 4] = [0, 0, 2, 0];

#[track_caller]
fn refused<T>(outcome: Result<T, Failure>, word: &str) {
    let message = outcome.err().expect("it is refused").to_string();
    assert!(message.contains(word), "{message:?} lacks {word:?}");
}

#[test]
fn fields_and_kernels_refuse_what_does_not_fit() {
    let [space, other] = [(); 2].map(|()| space_on(Comm::solo()));
    let mut links = rough(&space);
    let mut psi = noise(&space, 4, 1);
    for width in [0, 1, 6, usize::MAX - 3] {
        refused(Spinors::<f64>::try_zeros(&space, width), "width");
    }
    refused(psi.add_scaled(1.0, &noise(&space, 8, 1)), "width");
    refused(psi.try_dot(&noise(&other, 4, 1)), "Space");
    refused(psi.get_global(OFF, 0), "position");
    refused(psi.get_global([0; 4], 4), "source");
    refused(psi.set_global([usize::MAX; 4], 0, &Default::default()), "position");
    refused(psi.set_global([0; 4], 4, &Default::default()), "source");
    refused(psi.shifted(4, 1), "direction");
    refused(links.shifted(4, 1), "direction");
    refused(links.get_global([0; 4], 4), "direction");
    refused(links.set_global(OFF, 0, Matrix::ONE), "position");
    for weight in [-0.1, 1.1, NAN] {
        refused(Smearing::Ape { alpha: weight }.try_apply(&links, 1), "alpha");
        refused(Smearing::Stout { rho: weight }.try_apply(&links, 1), "rho");
        refused(QuarkSmearing::new(&links, 0.25, 1, weight), "link_alpha");
        refused(QuarkSmearing::new(&links, 100.0 * weight, 1, 0.5), "alpha");
    }
    refused(QuarkSmearing::new(&rough(&other), 0.25, 1, 0.5).unwrap().apply(&mut psi, 1), "Domain");
    refused(Kernel::try_new(&other, &links, WILSON), "Domain");
    refused(Kernel::try_new(&space, &links, Action { c_sw: NAN, ..WILSON }), "c_sw");
    refused(Kernel::try_new(&space, &Links::rough(space.domain(), 1, NAN), WILSON), "finite");
    refused(wilson(&other).try_apply(&psi, &Update::shifted(0.0)), "Space");
    refused(wilson(&space).try_apply(&psi, &Update::shifted(NAN)), "shift");
}

#[test]
fn operators_refuse_values_out_of_range() {
    let space = space_on(Comm::solo());
    let kernel = wilson(&space);
    for rho in [0.0, 2.0, -1.0, NAN] {
        refused(Overlap::new(&kernel, rho, SIGN), "rho");
        refused(Spectrum::measure(&kernel, rho), "rho");
        refused(KernelModes::find(&kernel, rho, 4), "rho");
    }
    for (sign, word) in [
        (Approximation::KenneyLaub { order: 0, form: Form::SingleFraction, scale: 1.0 }, "order"),
        (Approximation::Neuberger { order: usize::MAX, scale: 1.0 }, "order"),
        (Approximation::Neuberger { order: 2, scale: 0.0 }, "scale"),
        (Approximation::Neuberger { order: 2, scale: NAN }, "scale"),
        (Approximation::Chebyshev { terms: 0, interval: [0.01, 64.0] }, "terms"),
        (Approximation::Chebyshev { terms: 8, interval: [64.0, 0.01] }, "interval"),
        (Approximation::Zolotarev { order: 4, interval: [0.0, 64.0] }, "interval"),
        (Approximation::Zolotarev { order: 4, interval: [0.1, f64::INFINITY] }, "interval"),
    ] {
        refused(Overlap::new(&kernel, 1.0, sign), word);
        refused(sign.try_value(0.5), word);
    }
    refused(
        Overlap::new(&kernel, 1.0, Approximation::Chebyshev { terms: 8, interval: [0.01, 4.0] }),
        "spectrum",
    );

    let mut overlap = Overlap::new(&kernel, 1.0, SIGN).unwrap();
    let mut psi = noise(&space, 4, 1);
    for value in [-0.1, 2.0, NAN] {
        refused(overlap.apply(value, &psi), "mass");
        refused(overlap.apply_adjoint(value, &psi), "mass");
        refused(overlap.set_tolerance(value), "tolerance");
    }
    for count in [0, 12 * 48, usize::MAX] {
        refused(overlap.modes(count), "modes");
        refused(KernelModes::find(&kernel, 1.0, count), "modes");
    }
    refused(overlap.sign(&noise(&space_on(Comm::solo()), 4, 1)), "Space");
    psi.scale(NAN);
    refused(overlap.apply(0.1, &psi), "finite");
}

#[test]
fn inverters_refuse_values_out_of_range() {
    let space = space_on(Comm::solo());
    let kernel = wilson(&space);
    let overlap = Overlap::new(&kernel, 1.0, SIGN).unwrap();
    for tolerance in [0.0, 1.0, NAN] {
        refused(overlap.inverter(Settings { tolerance, ..Settings::default() }, 4), "tolerance");
    }
    for width in [0, 6, usize::MAX - 3] {
        refused(overlap.inverter(Settings::default(), width), "width");
    }
    let mut inverter = overlap.inverter(Settings::default(), 4).unwrap();
    let source = noise(&space, 8, 1);
    let mut solution = Spinors::try_zeros(&space, 8).unwrap();
    refused(inverter.solve(2.0, &source, &mut solution, &()), "mass");
    refused(inverter.solve(0.5, &source, &mut noise(&space, 4, 1), &()), "width");

    // The inverter's own width is only a plan.
    inverter.solve(0.5, &source, &mut solution, &()).unwrap();
    assert_same_field(&overlap.apply(0.5, &solution).unwrap(), &source, 1.1e-8);
}

#[test]
fn sources_and_contractions_refuse_what_is_off_the_lattice() {
    let [space, other] = [(); 2].map(|()| space_on(Comm::solo()));
    refused(point_source(&space, OFF), "position");
    refused(z4_source(&space, &rough(&space), 6, 1, 0), "position");
    refused(z4_source(&space, &rough(&other), 0, 1, 0), "Domain");
    refused(Propagator::new(vec![noise(&space, 8, 1)]), "widths");
    refused(Propagator::new(vec![noise(&space, 4, 1), noise(&space, 4, 1), noise(&other, 4, 1)]), "Space");
    let quark = Propagator::zeros(&space, 12);
    refused(quark.at_global(OFF), "position");
    refused(mesons([&quark; 2], OFF, 0), "position");
    refused(mesons([&quark; 2], [0; 4], usize::MAX), "momentum");
    refused(mesons([&quark, &Propagator::zeros(&other, 4)], [0; 4], 0), "Space");
    refused(mesons([&quark, &Propagator { blocks: Vec::new() }], [0; 4], 0), "widths");
    refused(nucleon(&quark, OFF, 0, true), "position");
}
