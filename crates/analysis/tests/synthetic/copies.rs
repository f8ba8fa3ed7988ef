//! Rounded copies among fields whose plaquettes lie close together.

use klover_analysis::{Configuration, Copies, Fingerprint};

use crate::model::*;

/// What was measured on the fields, beside the plaquette.
#[derive(Clone, Copy, PartialEq)]
enum Evidence {
    None,
    Smeared,
    Correlator,
}

/// Fields on 24³×48, each with the scatter of an ensemble.
fn originals(count: usize, evidence: Evidence, noise: &mut Noise) -> Vec<Fingerprint> {
    let field = |c| {
        let plaquette = 0.6136 + 1.5e-4 * noise.gaussian();
        let mut field = Fingerprint {
            configuration: Configuration { plaquette, ..configuration(c) },
            ..Default::default()
        };
        if evidence == Evidence::Smeared {
            field.smeared_plaquettes.insert("ape".into(), plaquette + 0.3 + 5e-5 * noise.gaussian());
        } else if evidence == Evidence::Correlator {
            field.values.insert("pion".into(), Truth::at(0.05).on(c, &noise.field()).pseudoscalar);
        }
        field
    };
    (0..count).map(field).collect()
}

/// In single precision, under a name that comes first and has this `number`.
fn rounded(original: &Fingerprint, number: usize, noise: &mut Noise) -> Fingerprint {
    let mut copy = original.clone();
    copy.configuration.file = format!("/archive/single/x{number}");
    copy.configuration.checksum = format!("copy of {}", original.configuration.checksum);
    copy.configuration.plaquette += 1e-11 * noise.gaussian();
    copy.smeared_plaquettes.values_mut().for_each(|x| *x += 1e-11 * noise.gaussian());
    copy.values.values_mut().flatten().for_each(|x| *x *= 1.0 + 1e-6 * noise.gaussian());
    copy
}

#[test]
fn every_copy_is_found_and_nothing_else() {
    for (count, evidence, offset) in [
        (2000, Evidence::Correlator, 5000),
        (2000, Evidence::Smeared, 5000),
        (2000, Evidence::None, 0),
        (12, Evidence::None, 5000),
    ] {
        let mut noise = Noise::new(1);
        let mut fields = originals(count, evidence, &mut noise);
        let copies: Vec<_> = (0..count / 2).map(|c| rounded(&fields[c], c + offset, &mut noise)).collect();
        fields.extend(copies);
        let found = Copies::find(&fields);
        assert_eq!(found.originals.len(), count / 2);
        assert!(
            found.originals.iter().all(|(copy, original)| *copy == format!("copy of {}", original.checksum))
        );
        assert!(evidence == Evidence::None || found.warning.is_none());
    }
}

#[test]
fn a_repeated_plaquette_makes_no_copy() {
    for evidence in [Evidence::Correlator, Evidence::None] {
        let mut fields = originals(100, evidence, &mut Noise::new(2));
        fields.iter_mut().for_each(|field| field.configuration.plaquette = 0.6136);
        let found = Copies::find(&fields);
        assert_eq!((found.originals.len(), found.warning.is_some()), (0, evidence == Evidence::None));
    }
}

#[test]
fn a_match_that_chance_could_explain_is_only_named() {
    let mut noise = Noise::new(3);
    let mut fields = originals(2000, Evidence::None, &mut noise);
    fields[7].configuration.plaquette = 0.6125;
    fields[900].configuration.plaquette = 0.6125 + 1e-11;
    let found = Copies::find(&fields);
    assert!(found.originals.is_empty());
    assert!(found.warning.unwrap().contains("conf.7 and /data/b6.2/conf.900"));
}

#[test]
fn what_a_translated_field_shares_counts_only_beside_rounding() {
    for (rounding, copies) in [(0.0, 0), (1e-11, 1)] {
        let mut fields = originals(2, Evidence::None, &mut Noise::new(4));
        fields[1].configuration.plaquette = fields[0].configuration.plaquette + rounding;
        fields.iter_mut().for_each(|field| drop(field.global_values.insert("flow".into(), vec![0.02])));
        let found = Copies::find(&fields);
        assert_eq!((found.originals.len(), found.warning.is_some()), (copies, copies == 0));
    }
}
