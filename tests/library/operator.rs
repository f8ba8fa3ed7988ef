//! Sign functions, the operator, its inverse and its modes.

use klover::{Dirac, KernelModes, Spectrum, Update, gauge};

use super::*;
use crate::harness::data;
use crate::reference::expected;

#[test]
fn every_sign_function_acts_on_a_mode_as_its_scalar_function_does() {
    let space = space_on(Comm::solo());
    let kernel = wilson(&space);
    let modes = KernelModes::find(&kernel, 1.2, 4).unwrap();
    let vectors = modes.vectors();
    let spectrum = Spectrum::measure(&kernel, 1.2).unwrap();
    assert!((spectrum.min() / modes.eigenvalues()[0].powi(2) - 1.0).abs() < 1e-8);
    assert!(modes.remaining().min() > modes.eigenvalues()[3].powi(2));
    let times = |f: &dyn Fn(f64) -> f64| {
        let factors = Vec::from_iter(modes.eigenvalues().iter().map(|&x| f(x)));
        Spinors::from_fn(&space, 4, |site, n| Dirac::one() * factors[n] * vectors.get(site, n))
    };
    assert_same_field(&kernel.try_apply(&vectors, &Update::hermitian(-1.2)).unwrap(), &times(&|x| x), 1e-10);

    let interval = spectrum.default_interval();
    for sign in [
        Approximation::KenneyLaub { order: 1, form: Form::MultiplyUp, scale: spectrum.central_scale() },
        Approximation::Neuberger { order: 2, scale: 4.0 },
        Approximation::Chebyshev { terms: 9, interval },
        Approximation::Zolotarev { order: 1, interval },
    ] {
        let plain = Overlap::new(&kernel, 1.2, sign).unwrap();
        assert_same_field(&plain.sign(&vectors).unwrap(), &times(&|x| sign.try_value(x).unwrap()), 1e-9);
        let exact = Overlap::with_modes(&modes, sign).unwrap();
        assert_same_field(&exact.sign(&vectors).unwrap(), &times(&f64::signum), 1e-9);
    }
}

#[test]
fn the_ends_of_the_allowed_ranges_still_give_the_sign() {
    for (sign, x) in [
        (Approximation::Zolotarev { order: 256, interval: [1e-30, 1e30] }, 1.0),
        (Approximation::Zolotarev { order: 4096, interval: [1e-4, 50.0] }, 1.0),
        (Approximation::KenneyLaub { order: 4096, form: Form::SingleFraction, scale: 1e-30 }, 1e-14),
        (Approximation::Neuberger { order: 4096, scale: 1e30 }, 1e14),
    ] {
        let value = sign.try_value(x).unwrap();
        assert!((value - 1.0).abs() < 1e-9, "{sign:?} gives {value}");
    }
}

#[test]
fn the_adjoint_and_the_inverse_are_those_of_the_operator_at_any_width() {
    let space = space_on(Comm::solo());
    let kernel = wilson(&space);
    let modes = KernelModes::find(&kernel, 1.0, 2).unwrap();
    let plain = Overlap::new(&kernel, 1.0, SIGN).unwrap();
    let exact = Overlap::with_modes(&modes, SIGN).unwrap();
    for (overlap, width) in [(&plain, 8), (&plain, 16), (&exact, 4)] {
        let [x, y] = [1, 2].map(|seed| noise(&space, width, seed));
        let image = overlap.apply(0.4, &y).unwrap();
        assert_same_values(&overlap.apply_adjoint(0.4, &x).unwrap().dot(&y), &x.dot(&image), 1e-10);

        let mut solution = Spinors::try_zeros(&space, width).unwrap();
        overlap.inverter(Settings::default(), width).unwrap().solve(0.4, &image, &mut solution, &()).unwrap();
        assert_same_field(&solution, &y, 1e-7);
    }
}

#[test]
fn a_field_with_flux_has_its_index() {
    let dims = [4; 4];
    let space = Space::new(Domain::solo(dims).unwrap(), Simd::best());
    let options =
        gauge::Options { format: Some(gauge::Format::Raw64), dims: Some(dims), ignore_checksum: false };
    let links = gauge::read(space.domain(), &data("reference/flux.raw64"), &options).unwrap().links;
    let kernel = Kernel::try_new(&space, &links, Action { stencil: Stencil::Brillouin, ..WILSON }).unwrap();
    let sign = Approximation::KenneyLaub { order: 12, form: Form::PartialFractions, scale: 1.0 };
    let overlap = Overlap::new(&kernel, 1.0, sign).unwrap();
    let modes = overlap.modes(3).unwrap();

    // From a dense diagonalisation.
    let expected = expected("flux");
    assert_eq!(modes.index().ok(), expected["index"].as_i64());
    let squared_images =
        overlap.apply(0.0, modes.vectors()).unwrap().norms().into_iter().map(|norm| norm * norm);
    for (n, squared_image) in squared_images.enumerate().take(3) {
        let eigenvalue = expected["eigenvalues"][n].as_f64().unwrap();
        assert!(
            (modes.eigenvalues()[n] - eigenvalue).abs() < 1e-10 && (squared_image - eigenvalue).abs() < 1e-10
        );
    }
    assert!(modes.chiralities()[..2].iter().all(|chirality| (chirality + 1.0).abs() < 1e-10));
    assert_same_values(&modes.vectors().dot(modes.vectors()), &[1.0, 1.0, 1.0, 0.0].map(C64::from), 1e-10);
}
