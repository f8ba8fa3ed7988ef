use klover_domain::{Domain, Workers, on_ranks};
use klover_fields::{C64, Matrix, PLANES};

use super::*;

fn flowed(links: &Links, time: f64, step: f64) -> Flow {
    let mut flow = Flow::new(links, time, step, Simd::Avx2);
    while !flow.is_done() {
        flow.advance();
    }
    flow
}

fn distance(a: &Links, b: &Links) -> f64 {
    let pairs = a.own().as_flattened().iter().zip(b.own().as_flattened());
    pairs.map(|(&a, &b)| (a - b).norm().powi(2)).sum::<f64>().sqrt()
}

fn assert_same(a: &FlowHistory, b: &FlowHistory) {
    assert_eq!(a.times, b.times);
    for (a, b) in a.energy.iter().zip(&b.energy).chain(a.charge.iter().zip(&b.charge)) {
        assert!((a - b).abs() < 1e-13, "{a} and {b}");
    }
}

/// diag(e^{iθ}, e^{−iθ}, 1).
fn abelian(angle: f64) -> Matrix {
    Matrix::from_fn(|i, j| if i == j { C64::cis([angle, -angle, 0.0][i]) } else { C64::ZERO })
}

#[test]
fn a_step_and_its_measurement_equal_the_plain_formulas() {
    let (domain, step) = (Domain::solo([2, 4, 6, 4]).unwrap(), LONGEST_STEP);
    let start = Links::random(&domain, 1);
    let (mut links, mut forces) = (start.clone(), Vec::new());
    for weights in [&[1.0 / 4.0][..], &[-17.0 / 36.0, 8.0 / 9.0], &[17.0 / 36.0, -8.0 / 9.0, 3.0 / 4.0]] {
        let force = |x, mu| (links.staples(x, mu) * links.own()[x][mu].adjoint()).algebra_part() * step;
        forces.push(Links::from_fn(&domain, |x| [0, 1, 2, 3].map(|mu| force(x, mu))));
        let exponent = |x: usize, mu: usize| {
            forces.iter().zip(weights).fold(Matrix::ZERO, |sum, (z, &weight)| sum + z.own()[x][mu] * weight)
        };
        links =
            Links::from_fn(&domain, |x| [0, 1, 2, 3].map(|mu| exponent(x, mu).exp() * links.own()[x][mu]));
    }
    let plain = domain.sum(2, |x, sums| {
        let [xy, xz, xt, yz, yt, zt] = PLANES.map(|(mu, nu)| {
            let field = links.field_strength(x, mu, nu);
            field - Matrix::ONE * (field.trace() / 3.0)
        });
        sums[0] += [xy, xz, xt, yz, yt, zt].iter().map(|f| f.dot(f)).sum::<f64>() / domain.volume() as f64;
        sums[1] -= 8.0 * (xy.dot(&zt) - xz.dot(&yt) + xt.dot(&yz)) / (32.0 * PI * PI);
    });
    for simd in [Simd::Portable, Simd::Avx2] {
        let mut flow = Flow::new(&start, step, step, simd);
        flow.advance();
        assert!(distance(&flow.links.unpack(), &links) < 1e-13);
        assert!((flow.history.energy[1] - plain[0]).abs() < 1e-13);
        assert!((flow.history.charge[1] - plain[1]).abs() < 1e-13);
    }
}

#[test]
fn the_observables_are_gauge_invariant() {
    let links = Links::rough(&Domain::solo([4, 2, 4, 6]).unwrap(), 2, 0.5);
    assert_same(&flowed(&links, 0.2, 0.05).history, &flowed(&links.transformed(3), 0.2, 0.05).history);
}

#[test]
fn the_flow_is_independent_of_the_grid() {
    let dims = [6, 2, 2, 6];
    let expected = flowed(&Links::rough(&Domain::solo(dims).unwrap(), 2, 0.5), 0.1, 0.05).history;
    for grid in [[1, 1, 1, 1], [2, 2, 2, 2], [3, 1, 1, 2]] {
        on_ranks(grid.iter().product(), |comm| {
            let domain = Domain::new(dims, Some(grid), comm, Workers::new(2)).unwrap();
            assert_same(&flowed(&Links::rough(&domain, 2, 0.5), 0.1, 0.05).history, &expected);
        });
    }
}

#[test]
fn halving_the_step_divides_the_error_by_eight() {
    let links = Links::rough(&Domain::solo([4; 4]).unwrap(), 4, 0.5);
    let [coarse, middle, fine] = [0.004, 0.002, 0.001].map(|step| flowed(&links, 0.2, step).links.unpack());
    let ratio = distance(&coarse, &middle) / distance(&middle, &fine);
    assert!((7.5..8.5).contains(&ratio), "{ratio}");
}

#[test]
fn a_weak_wave_diffuses_by_the_heat_equation() {
    let (domain, momentum) = (Domain::solo([2, 8, 2, 2]).unwrap(), PI / 4.0);
    let wave = |x| abelian(1e-4 * (momentum * domain.coords(x)[1] as f64).cos());
    let links = Links::from_fn(&domain, |x| [wave(x), Matrix::ONE, Matrix::ONE, Matrix::ONE]);
    let history = flowed(&links, 0.5, 0.015).history;
    let decay = (-2.0 * (2.0 - 2.0 * momentum.cos()) * 0.5).exp();
    assert!((history.energy[34] / history.energy[0] - decay).abs() < 1e-7);
}

/// One flux quantum through each x-y and each z-t plane: a stationary point with Q = −2 in the continuum.
#[test]
fn constant_flux_stays_with_its_energy_and_charge() {
    let (domain, angle) = (Domain::solo([4; 4]).unwrap(), 2.0 * PI / 16.0);
    let links = Links::from_fn(&domain, |site| {
        let [x, y, z, t] = domain.coords(site).map(|c| c as f64);
        let twist = |along, across: f64| if along == 3.0 { -4.0 * across } else { 0.0 };
        [twist(x, y), x, twist(z, t), z].map(|quanta| abelian(angle * quanta))
    });
    let history = flowed(&links.transformed(1), 0.1, 0.02).history;
    for (energy, charge) in history.energy.iter().zip(&history.charge) {
        assert!((energy - 4.0 * angle.sin().powi(2)).abs() < 1e-13);
        assert!((charge + 2.0 * (angle.sin() / angle).powi(2)).abs() < 1e-13);
    }
}

#[test]
fn the_flow_ends_at_its_time() {
    let links = Links::unit(&Domain::solo([2; 4]).unwrap());
    for (time, step, steps) in
        [(0.0, 0.02, 0), (0.14, 0.02, 7), (0.3, 0.1, 3), (0.05, 0.02, 3), (0.01, 0.1, 1)]
    {
        let mut flow = flowed(&links, time, step);
        flow.advance();
        assert_eq!(
            (flow.steps(), flow.history.times.len(), flow.history.times[steps]),
            (steps, steps + 1, time)
        );
    }
}
