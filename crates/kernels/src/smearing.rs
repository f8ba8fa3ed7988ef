//! Link smearing: APE (Albanese et al., Phys. Lett. B 192 (1987) 163) and stout (Morningstar and Peardon,
//! hep-lat/0311018).

use klover_fields::{C64, Failure, Links, Matrix, require};

/// Newton's iteration for the polar factor takes about six steps, and never this many for a regular matrix.
const MOST_NEWTON_STEPS: usize = 50;

/// Convergence is quadratic, so after a step this short the matrix is unitary to rounding.
const LAST_NEWTON_STEP: f64 = 1e-9;

/// A way to smooth links. S is the sum of the six staples of a link U.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Smearing {
    /// U' = Proj[(1 − α) + (α/6) S U†] U, where Proj is the unitary polar factor with its determinant removed.
    Ape {
        /// The weight α of the staples.
        alpha: f64,
    },
    /// U' = exp(A) U, where A is the part of ρ S U† in su(3).
    Stout {
        /// The weight ρ of each staple.
        rho: f64,
    },
}

/// A smeared link has no projection to SU(3).
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("smearing step {step} meets a singular matrix, which has no projection to SU(3); lower alpha")]
pub struct Singular {
    /// The step, from 1.
    pub step: usize,
}

impl Smearing {
    /// The links after `steps` steps. It refuses a weight outside 0 to 1, and links that are not finite. Collective.
    pub fn try_apply(self, links: &Links, steps: usize) -> Result<Links, Failure> {
        let (name, weight) = match self {
            Self::Ape { alpha } => ("alpha", alpha),
            Self::Stout { rho } => ("the stout rho", rho),
        };
        require((0.0..=1.0).contains(&weight), name, "from 0 to 1", weight)?;
        links.require_finite()?;
        self.apply(links, steps).map_err(|singular| Failure::Operator(singular.to_string()))
    }

    /// [`Smearing::try_apply`] with any weight.
    pub fn apply(self, links: &Links, steps: usize) -> Result<Links, Singular> {
        let mut links = links.clone();
        for step in 1..=steps {
            links = self.step(&links);
            links.require_finite().map_err(|_| Singular { step })?;
        }
        Ok(links)
    }

    fn step(self, links: &Links) -> Links {
        Links::from_fn(links.domain(), |site| {
            std::array::from_fn(|mu| {
                let link = links.own()[site][mu];
                let loops = links.staples(site, mu) * link.adjoint();
                match self {
                    Self::Ape { alpha } => {
                        project(Matrix::ONE * (1.0 - alpha) + loops * (alpha / 6.0)) * link
                    }
                    Self::Stout { rho } => (loops.algebra_part() * rho).exp() * link,
                }
            })
        })
    }
}

/// The polar factor W, by Newton's iteration with scaling, over the principal cube root of det W. NaN for a
/// singular matrix.
fn project(mut w: Matrix) -> Matrix {
    for _ in 0..MOST_NEWTON_STEPS {
        let inverse = w.inverse().adjoint();
        let scale = (inverse.norm() / w.norm()).sqrt();
        let next = w * (0.5 * scale) + inverse * (0.5 / scale);
        if (next - w).norm() < LAST_NEWTON_STEP {
            return next * C64::cis(-next.determinant().arg() / 3.0);
        }
        w = next;
    }
    w * f64::NAN
}

#[cfg(test)]
mod tests {
    use klover_domain::{Domain, Workers, on_ranks};
    use klover_fields::{Purpose, SiteRng};

    use super::*;

    #[test]
    fn projection_finds_the_polar_factor() {
        let rng = &mut SiteRng::new(1, Purpose::Test(0), 0);
        let (u, a) = (Matrix::random(rng), Matrix::from_fn(|_, _| rng.gaussian()));
        assert!((project(u * a * a.adjoint() * C64::cis(0.9)) - u).norm() < 1e-12);
        assert!(project(Matrix::ZERO).norm().is_nan());
    }

    #[test]
    fn smearing_smooths_and_commutes_with_gauge_transformations() {
        for smearing in [Smearing::Ape { alpha: 0.72 }, Smearing::Stout { rho: 0.1 }] {
            let solo = Links::rough(&Domain::solo([2, 4, 2, 6]).unwrap(), 1, 0.4);
            let expected = smearing.apply(&solo, 2).unwrap().transformed(2);
            assert!(expected.plaquette() > solo.plaquette() + 0.1);
            on_ranks(8, |comm| {
                let domain = Domain::new([2, 4, 2, 6], Some([2, 2, 1, 2]), comm, Workers::new(1)).unwrap();
                let smeared = smearing.apply(&Links::rough(&domain, 1, 0.4).transformed(2), 2).unwrap();
                for (site, links) in smeared.own().iter().enumerate() {
                    let expected = expected.own()[domain.global_site(site)];
                    assert!((0..4).all(|mu| (links[mu] - expected[mu]).norm() < 1e-12));
                }
            });
        }
    }
}
