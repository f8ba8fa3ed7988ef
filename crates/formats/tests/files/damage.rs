//! Damaged, newer, foreign and unreadable records are told apart.

use std::os::unix::fs::FileExt;

use klover_formats::{ErrorKind, FORMAT_VERSION, Publish, Stored};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::TestRunner;

use crate::records::{example, write_example};
use crate::{GRIDS, Scratch, on_grid, replaced, seeded, solo};

fn kind(bytes: &[u8]) -> ErrorKind {
    Stored::open(&Scratch::with(bytes).path).unwrap_err().kind
}

fn with_lattices() -> Scratch {
    let scratch = Scratch::new();
    write_example(&solo(), &scratch.path, Publish::New).unwrap();
    scratch
}

#[test]
fn a_flip_in_any_byte_of_a_small_record_is_damage() {
    let scratch = Scratch::new();
    example().write(&scratch.path, Publish::New).unwrap();
    let file = std::fs::File::options().write(true).open(&scratch.path).unwrap();
    for (offset, byte) in (0..).zip(scratch.bytes()) {
        file.write_all_at(&[byte ^ (1 << (offset % 8))], offset).unwrap();
        assert_eq!(Stored::open(&scratch.path).unwrap_err().kind, ErrorKind::Damaged, "byte {offset}");
        file.write_all_at(&[byte], offset).unwrap();
    }
}

#[test]
fn flips_truncation_and_additions_are_damage() {
    let bytes = with_lattices().bytes();
    let check = |(at, bit): (Index, u8)| {
        let (at, mut flipped) = (at.index(bytes.len()), bytes.clone());
        flipped[at] ^= 1 << bit;
        prop_assert_eq!([kind(&flipped), kind(&bytes[..at])], [ErrorKind::Damaged; 2]);
        Ok(())
    };
    TestRunner::new(seeded(64)).run(&(any::<Index>(), 0..8_u8), check).unwrap();
    for other in [&[][..], &bytes[..100], &bytes[..512], &[&bytes[..], b"\n"].concat(), &vec![0; bytes.len()]]
    {
        assert_eq!(kind(other), ErrorKind::Damaged);
    }
}

#[test]
fn damaged_lattice_data_reach_no_rank() {
    let mut bytes = with_lattices().bytes();
    *bytes.last_mut().unwrap() ^= 1;
    let scratch = Scratch::with(&bytes);
    on_grid(GRIDS[2], |domain| {
        let stored = Stored::open_small(&scratch.path).unwrap();
        let error =
            stored.read_lattice(domain, "solver/x", |_, _, _| panic!("data were given out")).unwrap_err();
        assert_eq!(error.kind, ErrorKind::Damaged);
        assert_eq!(Stored::open_on(domain.comm(), &scratch.path).unwrap_err(), error);
    });
}

#[test]
fn a_newer_version_is_named() {
    let scratch = with_lattices();
    let line = |version| format!("format_version {version}");
    let mut resealed = replaced(&scratch.bytes(), &line(FORMAT_VERSION), &line(9));
    let crc = format!("{:08x}", crc32fast::hash(&resealed[..503]));
    resealed[503..511].copy_from_slice(crc.as_bytes());
    assert_eq!(kind(&resealed), ErrorKind::Newer);

    let file = hdf5::File::open_rw(&scratch.path).unwrap();
    file.attr("format_version").unwrap().write_scalar(&99).unwrap();
    file.close().unwrap();
    let error = Stored::open(&scratch.path).unwrap_err();
    assert!(error.kind == ErrorKind::Newer && error.cause.contains("format_version 99"), "{error}");
}

#[test]
fn foreign_and_missing_files_are_not_damage() {
    let scratch = Scratch::new();
    assert_eq!(Stored::open(&scratch.path).unwrap_err().kind, ErrorKind::Io);
    assert_eq!(Stored::open(scratch.folder.path()).unwrap_err().kind, ErrorKind::Io);
    hdf5::File::create(&scratch.path).unwrap().close().unwrap();
    assert_eq!(Stored::open(&scratch.path).unwrap_err().kind, ErrorKind::Foreign);
}
