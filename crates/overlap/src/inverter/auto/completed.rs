//! An expansion of the sign function, completed by the modes that lie below its bounds.

use klover_fields::{Failure, Spinors, Term};

use super::expansion::{Degrees, Expansion};
use crate::ExactModes;
use crate::hermitian::Hermitian;
use crate::sign::SignFunction;

#[derive(Clone, Copy)]
pub(super) struct Completed<'a> {
    pub(super) expansion: &'a Expansion,
    pub(super) modes: Option<&'a ExactModes>,
    /// What the modes take, if not their exact sign.
    pub(super) function: Option<&'a dyn SignFunction>,
}

impl Completed<'_> {
    fn on_mode(&self, value: f64) -> f64 {
        self.function.map_or(value.signum(), |function| function.value(value))
    }

    /// D_m ψ. Below its bounds the polynomial is still near 1 or smaller. So the modes pass through it, and are then
    /// given what they lack, which takes two passes over them in place of three.
    pub(super) fn overlap(
        &self,
        x: &Hermitian,
        mass: f64,
        degree: usize,
        psi: &Spinors<f32>,
    ) -> Result<Spinors<f32>, Failure> {
        let mut out = self.expansion.overlap(x, mass, degree, psi)?;
        if let Some(modes) = self.modes {
            let lacking =
                |value| (x.rho - mass / 2.0) * (self.on_mode(value) - self.expansion.value(degree, value));
            modes.add_gamma5_single(&mut out, psi, lacking);
        }
        Ok(out)
    }

    /// D_m ψ in double precision, as far as the expansion can vouch for it. The modes are taken out first, since it
    /// vouches only for what lies within its bounds.
    pub(super) fn checked(
        &self,
        x: &Hermitian,
        mass: f64,
        degrees: Degrees,
        psi: &Spinors<f64>,
    ) -> Result<Option<Spinors<f64>>, Failure> {
        let Some(modes) = self.modes else { return self.expansion.checked_overlap(x, mass, degrees, psi) };
        let (rest, components) = modes.split(psi);
        let Some(mut image) = self.expansion.checked_overlap(x, mass, degrees, &rest)? else {
            return Ok(None);
        };
        let own = x.rho + mass / 2.0;
        image.assign(&[Term::old(1.0), psi.times(own), rest.times(-own)]);
        modes.add(&mut image, components, |value| (x.rho - mass / 2.0) * self.on_mode(value), true);
        Ok(Some(image))
    }
}
