//! Fields that are not one binary file: openQCD's blocks and Bridge++'s text.

use std::fs;
use std::path::{Path, PathBuf};

use klover_formats::gauge::{self, Format, Options};

use crate::foreign::{bridge, openqcd_blocks};
use crate::{DIMS, GRIDS, Scratch, assert_refused, distance, field, on_grid, solo};

/// Writes the blocks as openQCD does with this many on each I/O node, or else into one folder.
fn export(folder: &Path, block: [usize; 4], per_node: Option<usize>) -> Vec<PathBuf> {
    let write = |(number, bytes): (usize, Vec<u8>)| {
        let below = per_node.map_or(String::new(), |n| format!("{}/{}", number / n, number % n));
        fs::create_dir_all(folder.join(&below)).unwrap();
        let path = folder.join(below).join(format!("run1n10_b{number}"));
        fs::write(&path, bytes).unwrap();
        path
    };
    openqcd_blocks(&field(&solo()), block).into_iter().enumerate().map(write).collect()
}

#[test]
fn blocks_are_read_from_any_folders_on_any_grid() {
    let cases = [
        ([4, 2, 4, 6], Some(1)),
        ([2, 2, 2, 2], None),
        ([2, 2, 2, 2], Some(4)),
        ([2, 2, 4, 2], Some(1)),
        ([4, 2, 2, 6], Some(2)),
    ];
    for (block, per_node) in cases {
        let scratch = Scratch::new();
        let first = export(scratch.folder.path(), block, per_node).remove(0);
        let header = gauge::probe(&first, &Options::default()).unwrap();
        assert_eq!((header.format, header.dims), (Format::OpenQcd, DIMS));
        for grid in GRIDS {
            on_grid(grid, |domain| {
                let found = gauge::read(domain, &first, &Options::default()).unwrap();
                assert_eq!(found.links.with_halo(), field(domain).with_halo());
                assert!(found.checks[0].passed);
            });
        }
    }
}

#[test]
fn a_block_that_is_missing_cut_or_of_another_field_is_named() {
    type Spoil = fn(&[PathBuf]);
    let faults: [(Spoil, &str); 4] = [
        (|files| fs::remove_file(&files[5]).unwrap(), "cannot be read"),
        (|files| fs::write(&files[5], &fs::read(&files[5]).unwrap()[..999]).unwrap(), "truncated"),
        (|files| fs::write(&files[5], fs::read(&files[6]).unwrap()).unwrap(), "another block"),
        (
            |files| {
                let mut bytes = fs::read(&files[5]).unwrap();
                bytes[48] ^= 1;
                fs::write(&files[5], bytes).unwrap();
            },
            "another field",
        ),
    ];
    for (spoil, cause) in faults {
        let scratch = Scratch::new();
        let files = export(scratch.folder.path(), [2; 4], Some(3));
        let refusal = gauge::probe(&files[1], &Options::default()).unwrap_err();
        assert!(refusal.cause.contains("block-exported") && refusal.cause.contains("_b0"), "{refusal}");
        spoil(&files);
        for error in
            on_grid(GRIDS[1], |domain| gauge::read(domain, &files[0], &Options::default()).err().unwrap())
        {
            assert!(error.cause.contains("1/2/run1n10_b5") && error.cause.contains(cause), "{error}");
        }
    }
}

#[test]
fn text_is_read_with_any_white_space_on_any_grid() {
    let text = bridge(&field(&solo()));
    for text in [text.replace('\n', "\r\n"), format!("  {}\n", text.replace('\n', "  ")), text] {
        let scratch = Scratch::with(text.as_bytes());
        let refusal = gauge::probe(&scratch.path, &Options::default()).unwrap_err();
        assert!(refusal.cause.contains("Bridge++") && refusal.cause.contains("--dims"), "{refusal}");
        for grid in [GRIDS[0], GRIDS[3]] {
            on_grid(grid, |domain| {
                let found = gauge::read(domain, &scratch.path, &Options::default()).unwrap();
                assert_eq!(found.header.format, Format::Bridge);
                assert!(distance(&found.links, &field(domain)) < 1e-14);
            });
        }
    }
}

#[test]
fn text_of_the_wrong_length_or_with_a_stray_word_is_refused() {
    let text = bridge(&field(&solo()));
    let lines: Vec<_> = text.split_inclusive('\n').collect();
    let with_line_1001 = |line| [&lines[..1000], &[line], &lines[1001..]].concat().concat();
    assert_refused(lines[1..].concat().as_bytes(), &["needs 13824 numbers", "has 13823"]);
    assert_refused(lines[..100].concat().as_bytes(), &["needs 13824 numbers", "fewer"]);
    assert_refused(text.repeat(2).as_bytes(), &["has 27648"]);
    assert_refused(&text.as_bytes()[..text.len() - 8], &["truncated"]);
    assert_refused(with_line_1001("0,5\n").as_bytes(), &["word 1001", "\"0,5\""]);
    assert_refused(with_line_1001("nan\n").as_bytes(), &["not finite"]);
}
