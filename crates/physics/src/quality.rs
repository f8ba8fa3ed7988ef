//! How far an approximate overlap operator is from an exact one: from the relation of Ginsparg and Wilson,
//! Phys. Rev. D 25 (1982) 2649, and in its range, as Hernández, Jansen and Lüscher measure it in hep-lat/9808010.

use std::time::Instant;

use klover_domain::Layout;
use klover_fields::{Failure, Pulse, Purpose, Spinors, Term};
use klover_kernels::Kernel;
use klover_overlap::{Approximation, Deflated, Overlap};
use klover_solvers::quotients;

use crate::propagator::SOURCES;
use crate::{order, point_source};

/// Vectors are measured this many at a time.
const WIDTH: usize = 4;

/// No inner solve gains from going further.
const FINEST: f64 = 1e-15;

/// Where inner solves stop unless a violation needs more.
const FIRST_TOLERANCE: f64 = 1e-7;

/// The inner solves' error over ‖A η‖, which leaves four digits of a violation.
const RELATIVE_ERROR: f64 = 1e-4;

/// A tolerance that proved too loose is lowered by this much more, since the violation falls with it.
const MARGIN: f64 = 0.1;

/// The rounding error over ‖A η‖ beyond which a violation is no longer the operator's.
const SWAMPED: f64 = 0.01;

/// A looser target is tested with the inner tolerance of this one, which is `FIRST_TOLERANCE`.
const LOOSEST_TARGET: f64 = 1e-6;

/// The random vectors that decide an automatic order: those of a default violation measurement.
const VECTORS: usize = 10;
const SEED: u64 = 1;

/// The violations ‖A η‖² / ‖η‖² for each Gaussian vector η.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Violation {
    /// A = sgn² − 1.
    pub sign_squared: Vec<f64>,
    /// A = γ5 D_0 + D_0 γ5 − D_0 γ5 D_0 / ρ.
    pub ginsparg_wilson: Vec<f64>,
    /// A = D_0† D_0 − D_0 D_0†.
    pub normality: Vec<f64>,
    /// The time of D_0 on one vector.
    pub seconds_per_application: f64,
    /// The kernel applications of D_0 on one vector.
    pub kernel_applications_per_application: f64,
}

/// The most bytes of spinor fields that one rank holds for the violations, the locality or an automatic order.
pub fn quality_bytes(layout: &Layout, sign: &Approximation) -> usize {
    /// The vector, and the terms of a relation that are being added up.
    const OWN_FIELDS: usize = 4;
    let applying = Overlap::fields(sign).max(Overlap::fields(&sign.well_conditioned()));
    (OWN_FIELDS + applying) * Spinors::<f64>::bytes(layout, WIDTH)
}

fn noise(kernel: &Kernel, seed: u64, first: usize) -> Spinors<f64> {
    Spinors::gaussian(kernel.space(), WIDTH, seed, |source| Purpose::Noise(first as u64 + source))
}

fn sign_squared(overlap: &Overlap, eta: &Spinors<f64>) -> Result<Vec<f64>, Failure> {
    let norms = overlap.sign(&overlap.sign(eta)?)?.assign_with_norms(&[Term::old(1.0), eta.times(-1.0)]);
    Ok(quotients(&norms, &eta.norms_squared()))
}

/// The inner tolerance that leaves four digits of a violation.
fn tolerance_for(violation: f64) -> f64 {
    (RELATIVE_ERROR * violation.sqrt()).max(FINEST)
}

/// Measures the violations, with the sign function in the form that it names. With no `inner_tolerance`, inner
/// solves stop at 1e-7, or lower where the violation is so small that it needs it. Collective.
pub fn violation<'a>(
    deflated: impl Into<Deflated<'a>>,
    rho: f64,
    approximation: &Approximation,
    vectors: usize,
    seed: u64,
    inner_tolerance: Option<f64>,
    pulse: &dyn Pulse,
) -> Result<Violation, Failure> {
    let deflated @ Deflated { kernel, .. } = deflated.into();
    let rounding = Overlap::rounding(kernel, rho, approximation, pulse)?;
    let tolerance = inner_tolerance.unwrap_or(FIRST_TOLERANCE).max(rounding);
    let mut d = Overlap::new(deflated, rho, approximation, tolerance, pulse);
    let mut result = Violation::default();
    let share = 1.0 / vectors.next_multiple_of(WIDTH) as f64;
    for first in (0..vectors).step_by(WIDTH) {
        let eta = noise(kernel, seed, first);
        let mut squared = sign_squared(&d, &eta)?;
        while inner_tolerance.is_none() && d.tolerance > tolerance_for(squared[0]).max(rounding) {
            d.tolerance = (MARGIN * tolerance_for(squared[0])).max(FINEST).max(rounding);
            squared = sign_squared(&d, &eta)?;
        }
        if rounding > FINEST.max(SWAMPED * squared[0].sqrt()) {
            return Err(Failure::Operator(format!(
                "the single fraction is too ill-conditioned here: its rounding error of {rounding:.0e} would \
                 swamp the violation; use form = \"partial-fractions\", which gives the same operator"
            )));
        }
        result.sign_squared.extend(squared);

        let start = Instant::now();
        let applications = kernel.applications();
        let d_eta = d.apply(0.0, &eta)?;
        result.seconds_per_application += share * start.elapsed().as_secs_f64();
        result.kernel_applications_per_application += share * (kernel.applications() - applications) as f64;
        // D_0† = γ5 D_0 γ5, so these two also give D_0† η and D_0† D_0 η.
        let d_g5_eta = d.apply(0.0, &eta.gamma5())?;
        let d_g5_d_eta = d.apply(0.0, &d_eta.gamma5())?;
        let mut a_eta = d.apply(0.0, &d_g5_eta.gamma5())?;
        let norms = eta.norms_squared();
        let normality = a_eta.assign_with_norms(&[d_g5_d_eta.times(1.0).gamma5(), Term::old(-1.0)]);
        let relation = a_eta.assign_with_norms(&[
            d_eta.times(1.0).gamma5(),
            d_g5_eta.times(1.0),
            d_g5_d_eta.times(-1.0 / rho),
        ]);
        result.normality.extend(quotients(&normality, &norms));
        result.ginsparg_wilson.extend(quotients(&relation, &norms));
    }
    for values in [&mut result.sign_squared, &mut result.ginsparg_wilson, &mut result.normality] {
        values.truncate(vectors);
    }
    Ok(result)
}

/// The lowest order up to `most` whose sign-squared violation, averaged over ten random vectors, is within
/// `target`. Collective.
pub fn lowest_order<'a>(
    deflated: impl Into<Deflated<'a>>,
    rho: f64,
    approximation: impl Fn(usize) -> Approximation,
    target: f64,
    most: usize,
    pulse: &dyn Pulse,
) -> Result<usize, Failure> {
    let deflated @ Deflated { kernel, .. } = deflated.into();
    let mean = |order: usize| -> Result<f64, Failure> {
        let sign = approximation(order).well_conditioned();
        let overlap = Overlap::new(deflated, rho, &sign, tolerance_for(target.min(LOOSEST_TARGET)), pulse);
        let mut values = Vec::new();
        // A few vectors settle all but the closest calls.
        while values.len() < VECTORS && values.iter().sum::<f64>() <= target * VECTORS as f64 {
            values.extend(sign_squared(&overlap, &noise(kernel, SEED, values.len()))?);
            values.truncate(VECTORS);
        }
        Ok(values.iter().sum::<f64>() / values.len() as f64)
    };
    order::lowest(mean, target, most)
}

/// The largest ‖(D_0 δ)(x)‖ at each taxi-driver distance from a point source δ at the origin. The norm is the
/// root mean square over the 12 unit sources, which is gauge invariant. Collective.
pub fn locality<'a>(
    deflated: impl Into<Deflated<'a>>,
    rho: f64,
    approximation: &Approximation,
    inner_tolerance: Option<f64>,
    pulse: &dyn Pulse,
) -> Result<Vec<f64>, Failure> {
    let deflated @ Deflated { kernel, .. } = deflated.into();
    let space = kernel.space();
    let domain = space.domain();
    // The tail is many orders of magnitude below the source, and only this form resolves it.
    let d = Overlap::new(
        deflated,
        rho,
        &approximation.well_conditioned(),
        inner_tolerance.unwrap_or(FINEST),
        pulse,
    );
    let mut squares = vec![0.0; domain.volume()];
    for block in 0..SOURCES / WIDTH {
        let image = d.apply(0.0, &point_source(space, [0; 4], block, WIDTH))?;
        for (square, reals) in squares.iter_mut().zip(image.reals().chunks(image.stride())) {
            *square += reals.iter().map(|real| real * real).sum::<f64>() / SOURCES as f64;
        }
    }
    let dims = domain.layout().dims();
    let mut norms = vec![0.0; dims.iter().sum::<usize>() / 2 + 1];
    for (site, square) in squares.into_iter().enumerate() {
        let distance: usize =
            domain.global_coords(site).iter().zip(dims).map(|(&x, extent)| x.min(extent - x)).sum();
        norms[distance] = square.sqrt().max(norms[distance]);
    }
    domain.comm().max(&mut norms);
    Ok(norms)
}
