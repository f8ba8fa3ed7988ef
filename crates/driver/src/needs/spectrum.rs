//! The extreme eigenvalues of X², from one Lanczos run for each field, kernel and ρ.

use klover_campaign::NoResult;
use klover_kernels::Kernel;
use klover_overlap::Spectrum;

use super::field::LoadedField;
use crate::setup::Setup;

/// Collective.
pub fn extremes(field: &LoadedField, kernel: &Kernel, setup: Setup) -> Result<Spectrum, NoResult> {
    let rho = setup.rho.expect("X has its rho");
    let [min, max] = field.once("spectrum", Setup { action: None, ..setup }, || {
        let Spectrum { min, max, .. } = Spectrum::measure(kernel, rho, field.stop())?;
        tracing::info!("{}: Lanczos puts X² in [{min:.6e}, {max:.6e}]", field.name());
        Ok([min, max])
    })?;
    Ok(Spectrum { min, max })
}
