//! Every writer's output reads back exactly, and nothing depends on the grid.

use klover_domain::Domain;
use klover_fields::{C64, Links, Matrix};
use klover_formats::Publish;
use klover_formats::gauge::{self, Format, Options};
use proptest::prelude::*;

use crate::foreign::raw;
use crate::{GRIDS, Scratch, distance, field, on_grid, read, seeded, solo, writable, written};

#[test]
fn all_grids_write_the_same_bytes_and_read_the_same_field() {
    let links = field(&solo());
    for format in writable() {
        let bytes = written(&links, format);
        let expected = read(&bytes);
        assert!((expected.plaquette - expected.links.plaquette()).abs() < 1e-15);
        for grid in GRIDS {
            let scratch = Scratch::new();
            on_grid(grid, |domain| {
                let links = field(domain);
                gauge::write(&links, &scratch.path, format, Publish::New, "").unwrap();
                let found = gauge::read(domain, &scratch.path, &Options::default()).unwrap();
                assert_eq!((found.header.format, found.plaquette), (format, expected.plaquette));
                assert_eq!((&found.checksum, &found.checks), (&expected.checksum, &expected.checks));
                assert!(found.warnings.is_empty() && !found.open_boundary);
                match format {
                    Format::Raw32 => assert!(distance(&found.links, &links) < 1e-7),
                    _ => assert_eq!(found.links.with_halo(), links.with_halo()),
                }
            });
            assert!(scratch.bytes() == bytes, "{format} on {grid:?}");
        }
    }
    assert_eq!(written(&links, Format::Raw32), raw(&links, 32));
    assert_eq!(written(&links, Format::Raw64), raw(&links, 64));
}

#[test]
fn the_checksum_sees_order_shape_and_the_last_bit_but_not_the_sign_of_zero() {
    let changed = |change: fn(&mut [[Matrix; 4]])| {
        let mut links = field(&solo());
        links.modify(change);
        gauge::checksum(&links)
    };
    let unit = |dims| gauge::checksum(&Links::unit(&Domain::solo(dims).unwrap()));
    let all = std::collections::BTreeSet::from([
        changed(|_| ()),
        changed(|own| own.swap(3, 4)),
        changed(|own| own[5].swap(0, 1)),
        changed(|own| own[9][2].0[1][1].im = own[9][2].0[1][1].im.next_up()),
        unit([2, 2, 2, 4]),
        unit([2, 2, 4, 2]),
    ]);
    assert_eq!(all.len(), 6);
    assert_eq!(changed(|own| own.fill([Matrix::ONE.adjoint(); 4])), unit(crate::DIMS));
    // Results on disk are identified by this number. It was computed from the definition, with libxxhash.
    assert_eq!(unit([2, 2, 2, 4]), "1c2de7266645b650ae36a83b634ac0d0");
}

#[test]
fn a_file_of_format_version_1_is_still_read() {
    let scratch = Scratch::with(include_bytes!("data/gauge-version-1.h5"));
    let found = gauge::read(&Domain::solo([2; 4]).unwrap(), &scratch.path, &Options::default()).unwrap();
    assert_eq!(found.checks.iter().filter(|check| check.passed).count(), 3);
    for (n, link) in found.links.own().as_flattened().iter().enumerate() {
        let phases = [C64::I.powu(n as u32 / 3), (-C64::I).powu(n as u32 / 3), C64::ONE];
        assert_eq!(*link, Matrix::from_fn(|i, j| if i == (j + n) % 3 { phases[j] } else { C64::ZERO }));
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn any_field_with_any_note_reads_back(halves in [1..3_usize, 1..3, 1..3, 1..3], seed: u64, text: String) {
        let domain = Domain::solo(halves.map(|half| 2 * half)).unwrap();
        let (links, scratch) = (Links::random(&domain, seed), Scratch::new());
        let note = format!("{text}\nCHECKSUM = 0\nEND_HEADER\n\0</note><plaquette>9</plaquette>");
        for format in writable().filter(|&format| format != Format::Raw32) {
            gauge::write(&links, &scratch.path, format, Publish::Replace, &note).unwrap();
            let found = gauge::read(&domain, &scratch.path, &Options::default()).unwrap();
            prop_assert_eq!(found.checksum, gauge::checksum(&links));
            prop_assert!(found.links.own() == links.own() && found.warnings.is_empty());
        }
    }
}
