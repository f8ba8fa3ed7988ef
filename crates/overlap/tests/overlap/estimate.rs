//! The estimated cost of a solve, against its count of kernel applications.

use klover_overlap::{Costs, Inverter, Settings};

use super::*;

/// The estimate counts a pass in double precision twice, so it should lie a little above the count.
#[test]
fn it_is_within_a_factor_of_two() {
    let space = Space::new(Domain::solo([4, 4, 4, 8]).unwrap(), Simd::best());
    let source = noise(&space);
    for stencil in STENCILS {
        let kernel = random_kernel(&space, stencil, 1, 0.25);
        for (order, mass, tolerance) in [(2, 0.3, 1e-6), (4, 0.05, 1e-8), (30, 0.1, 1e-6)] {
            let (sign, settings) = (kenney_laub(order), Settings { tolerance, ..Settings::default() });
            let costs = Costs::probe(&kernel, 1.0, Some(sign), &()).unwrap().with_route(&sign, tolerance);
            let estimate =
                costs.inverter(&settings, 4) + 4.0 * costs.solve(&sign, &settings, mass, 4, false).unwrap();
            let before = kernel.applications();
            let mut inverter = Inverter::new(&kernel, 1.0, Some(sign), settings, 4, &()).unwrap();
            inverter.solve(mass, &source, &mut Field::zeros(&space, 4), &()).unwrap();
            let ratio = estimate / (kernel.applications() - before) as f64;
            assert!((0.5..2.0).contains(&ratio), "{stencil:?}, order {order}: {ratio}");
        }
    }
}
