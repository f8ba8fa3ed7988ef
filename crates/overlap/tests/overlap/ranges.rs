//! What is out of range is a failure that names it, and no panic.

use klover_fields::{C64, Failure};
use klover_overlap::{Inverter, Settings};

use super::*;

fn small_space() -> Arc<Space> {
    Space::new(Domain::solo([2; 4]).unwrap(), Simd::best())
}

fn assert_names<T>(outcome: Result<T, Failure>, name: &str) {
    let message = outcome.err().unwrap_or_else(|| panic!("a bad {name} is accepted")).to_string();
    assert!(message.contains(name), "{name}: {message}");
}

#[test]
fn an_inverter_refuses_what_defines_no_operator() {
    let kernel = smooth_kernel(&small_space(), Stencil::Wilson);
    let new = |rho, sign, settings, width| Inverter::new(&kernel, rho, Some(sign), settings, width, &());
    let sign = kenney_laub(2);
    let settings = Settings::default();
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert_names(new(bad, sign, settings, 4), "rho");
        assert_names(new(1.0, sign, Settings { tolerance: bad, ..settings }, 4), "tolerance");
        assert_names(
            new(1.0, sign, Settings { inner_tolerance: Some(bad), ..settings }, 4),
            "inner_tolerance",
        );
        assert_names(new(1.0, Approximation::Neuberger { order: 2, scale: bad }, settings, 4), "scale");
        for interval in [[bad, 1.0], [1.0, bad]] {
            assert_names(new(1.0, Approximation::Zolotarev { order: 2, interval }, settings, 4), "interval");
            assert_names(new(1.0, Approximation::Chebyshev { terms: 2, interval }, settings, 4), "interval");
        }
    }
    assert_names(new(2.0, sign, settings, 4), "rho");
    for order in [0, usize::MAX] {
        assert_names(new(1.0, kenney_laub(order), settings, 4), "order");
        assert_names(
            new(1.0, Approximation::Chebyshev { terms: order, interval: [0.1, 60.0] }, settings, 4),
            "terms",
        );
    }
    for width in [0, 6] {
        assert_names(new(1.0, sign, settings, width), "width");
    }
}

#[test]
fn a_solve_refuses_masses_and_fields_that_do_not_fit() {
    let space = small_space();
    let kernel = smooth_kernel(&space, Stencil::Wilson);
    let mut inverter =
        Inverter::new(&kernel, 1.0, Some(kenney_laub(2)), Settings::default(), 4, &()).unwrap();
    let source = noise(&space);
    let mut solution = Field::zeros(&space, 4);
    for mass in [-0.1, 2.0, f64::NAN] {
        assert_names(inverter.solve(mass, &source, &mut solution, &()), "mass");
    }
    assert_names(inverter.solve(0.1, &source, &mut Field::zeros(&space, 12), &()), "width");
    assert_names(inverter.solve(0.1, &source, &mut Field::zeros(&small_space(), 4), &()), "Space");
    assert_names(inverter.solve(0.1, &noise(&small_space()), &mut solution, &()), "Space");
    let mut broken = noise(&space);
    broken.set(3, 1, &[[C64::from(f64::NAN); 3]; 4]);
    assert_names(inverter.solve(0.1, &broken, &mut solution, &()), "finite");

    // None of that has harmed the inverter. A guess that is not finite counts as none.
    inverter.solve(0.1, &source, &mut broken, &()).unwrap();
    assert!(worst(&true_residuals((&kernel, 1.0, Some(kenney_laub(2))), 0.1, &source, &broken)) <= 1e-8);
    let nothing = inverter.solve(0.1, &Field::zeros(&space, 4), &mut solution, &()).unwrap();
    assert_eq!((nothing.iterations, nothing.slice_accuracy), (0, vec![0.0; 2]));
}
