//! The programs of `examples/`, under `mpirun`.

#[path = "../../crates/driver/examples/derivative_loop.rs"]
mod derivative_loop;
#[path = "../../crates/driver/examples/pion.rs"]
mod pion;

use std::f64::consts::{PI, TAU};

use klover::Publish;
use klover::gauge::{self, Format};

use super::*;

/// The numbers of the lines `name(n) = number` that this test's example prints for these links, on two ranks.
fn printed(sandbox: &Sandbox, links: &Links, name: &str) -> Vec<C64> {
    gauge::write(links, &sandbox.path("conf"), Format::Ildg, Publish::New, "").unwrap();
    // To the test program the file is one more filter, which matches nothing.
    let stdout = this_test_on(sandbox, 2).arg("conf").run().succeeds().stdout;
    let lines = stdout.lines().filter(|line| line.contains(&format!("{name}(")));
    lines.map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap().into()).collect()
}

#[test]
fn the_pion_is_that_of_klover_run() {
    if is_rank() {
        return pion::main().unwrap();
    }
    let sandbox = Sandbox::new();
    let found = printed(&sandbox, &rough(&space_on(Comm::solo())), "C");
    let input = r#"
        gauge.files = "conf"
        smearing = { kind = "ape", alpha = 0.72, steps = 1 }
        operator = { kernel = "brillouin", time_boundary = "antiperiodic" }
        sign = { kind = "kenney-laub", order = 4 }
        propagator.masses = [0.1]
    "#;
    sandbox.write("input.toml", input);
    sandbox.run("").run().succeeds();
    assert_same_values(&found, &sandbox.propagator("out").correlators["g5-g5"], 1e-7);
}

/// On the free field D_m = a + i b·γ, and the loop is the mean over momenta of 12 b_μ sin p_μ / (a² + b²).
fn free_loop(dims: [usize; 4], rho: f64, mass: f64) -> [C64; 4] {
    let volume: usize = dims.iter().product();
    let mut sums = [C64::ZERO; 4];
    for number in 0..volume {
        let p: [f64; 4] = std::array::from_fn(|mu| {
            let n = number / dims[..mu].iter().product::<usize>() % dims[mu];
            (TAU * n as f64 + if mu == 3 { PI } else { 0.0 }) / dims[mu] as f64
        });
        let scalar = p.iter().map(|p| 1.0 - p.cos()).sum::<f64>() - rho;
        let sines_squared: f64 = p.iter().map(|p| p.sin().powi(2)).sum();
        let factor = (rho - mass / 2.0) / (scalar * scalar + sines_squared).sqrt();
        let a = rho + mass / 2.0 + factor * scalar;
        let denominator = a * a + factor * factor * sines_squared;
        for mu in 0..4 {
            sums[mu] += 12.0 * factor * p[mu].sin().powi(2) / denominator / volume as f64;
        }
    }
    sums
}

#[test]
fn the_derivative_loop_has_its_free_value_in_any_gauge() {
    if is_rank() {
        return derivative_loop::main().unwrap();
    }
    let dims = [4; 4];
    let domain = Domain::solo(dims).unwrap();
    let g = Links::random(&domain, 7);
    let ahead = [0, 1, 2, 3].map(|mu| g.shifted(mu, 1).unwrap());
    let pure_gauge = Links::from_fn(&domain, |site| {
        std::array::from_fn(|mu| g.own()[site][0] * ahead[mu].own()[site][0].adjoint())
    });
    assert_same_values(&printed(&Sandbox::new(), &pure_gauge, "L"), &free_loop(dims, 1.0, 0.2), 1e-7);
}
