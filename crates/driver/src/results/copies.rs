//! Results on rounded copies of a field, which count as results on that field.

use std::collections::HashMap;

use klover_analysis::{Configuration, Copies, Fingerprint};

use super::found::Found;
use crate::measurements;

/// Gives each copy among `results` and their `twins` the identity of its original. It returns a warning of the fields
/// that stay in doubt.
pub fn merge(results: &mut [Found], twins: &mut [Configuration]) -> Option<String> {
    let Copies { originals, warning } = Copies::find(&fingerprints(results));
    results
        .iter_mut()
        .for_each(|found| found.is_on_copy = originals.contains_key(&found.configuration.checksum));
    for field in results.iter_mut().map(|found| &mut found.configuration).chain(twins) {
        if let Some(original) = originals.get(&field.checksum) {
            field.checksum.clone_from(&original.checksum);
            field.plaquette = original.plaquette;
        }
    }
    warning
}

fn fingerprints(results: &[Found]) -> Vec<Fingerprint> {
    let mut fields = Vec::new();
    let mut places = HashMap::new();
    for found in results {
        let place = *places.entry(&found.configuration.checksum).or_insert_with(|| {
            fields.push(Fingerprint { configuration: found.configuration.clone(), ..Default::default() });
            fields.len() - 1
        });
        let field = &mut fields[place];
        let smearing: Vec<_> = found.parameters.identity.0.keys_of("smearing").collect();
        if let Some(smeared) = found.record.float("plaquette_smeared").filter(|_| !smearing.is_empty()) {
            field.smeared_plaquettes.insert(format!("{smearing:?}"), smeared);
        }
        let Some(kind) = measurements::named(found.measurement()) else { continue };
        let values = (kind.fingerprint)(found);
        if values.iter().any(|value| !value.is_nan()) {
            // An interval or an order that was chosen on the copy may differ from the original's.
            let mut equation = (kind.quantity)(&found.parameters);
            equation.0.extend(&found.parameters.chosen);
            let of_field = if kind.has_position { &mut field.values } else { &mut field.global_values };
            of_field.insert(format!("{} {equation}", kind.name), values);
        }
    }
    fields
}
