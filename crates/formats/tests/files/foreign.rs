//! Plain writers of other codes' formats, which share nothing with the crate's own.

use klover_domain::{coords_of, index_of};
use klover_fields::{Links, Matrix};

use crate::DIMS;

/// The first `rows` of each link, as numbers of `bits`.
pub fn numbers(links: &[Matrix], rows: usize, bits: usize, big_endian: bool) -> Vec<u8> {
    let reals = links.iter().flat_map(|link| link.0[..rows].as_flattened()).flat_map(|z| [z.re, z.im]);
    let bytes =
        |x: f64| if bits == 32 { (x as f32).to_be_bytes().to_vec() } else { x.to_be_bytes().to_vec() };
    let ordered = |bytes: Vec<u8>| if big_endian { bytes } else { bytes.into_iter().rev().collect() };
    reals.map(bytes).flat_map(ordered).collect()
}

pub fn raw(links: &Links, bits: usize) -> Vec<u8> {
    numbers(links.own().as_flattened(), 3, bits, true)
}

fn words(data: &[u8], big_endian: bool) -> impl Iterator<Item = u32> {
    let word = move |&word| if big_endian { u32::from_be_bytes(word) } else { u32::from_le_bytes(word) };
    data.as_chunks().0.iter().map(word)
}

fn rotated_sums(values: impl Iterator<Item = u32>) -> [u32; 2] {
    (0..).zip(values).fold([0; 2], |[a, b], (n, v)| [a ^ v.rotate_left(n % 29), b ^ v.rotate_left(n % 31)])
}

/// A LIME file whose records have no flags.
pub fn lime(records: &[(&str, &[u8])]) -> Vec<u8> {
    let mut file = Vec::new();
    for (kind, content) in records {
        file.extend([0x45, 0x67, 0x89, 0xab, 0, 1, 0, 0]);
        file.extend((content.len() as u64).to_be_bytes());
        file.extend(format!("{kind:\0<128}").bytes());
        file.extend(*content);
        file.resize(file.len().next_multiple_of(8), 0);
    }
    file
}

/// Without leading zeros, and with a NUL at its end.
pub fn scidac_checksum(data: &[u8]) -> String {
    let [a, b] = rotated_sums(data.chunks(data.len() / 192).map(crc32fast::hash));
    format!("<scidacChecksum><suma>{a:x}</suma>\n<sumb> {b:X} </sumb></scidacChecksum>\0")
}

/// A NERSC file with the dimensions, the checksum and these further `lines`.
pub fn nersc(lines: &str, data: &[u8], big_endian: bool) -> Vec<u8> {
    let checksum = words(data, big_endian).fold(0, u32::wrapping_add);
    let header = format!(
        "BEGIN_HEADER\nDIMENSION_4=4\n DIMENSION_1  =  2\r\nDIMENSION_2 = 4\nDIMENSION_3\t= 6\nDIMENSION_1 = 2\n\
         ENSEMBLE_ID = \nLABEL = a=b\nLABEL = c\nno key\nCHECKSUM = {checksum:x}\n{lines}\nEND_HEADER\n"
    );
    [header.as_bytes(), data].concat()
}

pub fn milc(links: &Links, magic: u32, order: u32, big_endian: bool) -> Vec<u8> {
    let data = numbers(links.own().as_flattened(), 3, 32, big_endian);
    let sums = rotated_sums(words(&data, big_endian));
    let rest = match magic {
        59354 => vec![5.7_f32.to_bits(), 0],
        // The header's length, the order, a description of 200 bytes, two parameters, and an unused checksum.
        53546 => [&[244, order, 1][..], &[0; 50], &[2, 0, 0], &[7]].concat(),
        _ => [&[0; 16][..], &[order], &sums].concat(),
    };
    let header = [&[magic, 2, 4, 6, 4][..], &rest].concat();
    let bytes = |word: u32| if big_endian { word.to_be_bytes() } else { word.to_le_bytes() };
    header.into_iter().flat_map(bytes).chain(data).collect()
}

/// The files of a block-exported openQCD field, in the order of their numbers. `block` is t, x, y, z.
pub fn openqcd_blocks(links: &Links, block: [usize; 4]) -> Vec<Vec<u8>> {
    let lattice = [4, 2, 4, 6];
    let whole = openqcd(links, false);
    let mut files = std::collections::BTreeMap::new();
    let sites = (0..192).map(|index| coords_of(index, [6, 4, 2, 4])).map(|[z, y, x, t]| [t, x, y, z]);
    let odd_sites = sites.filter(|site| site.iter().sum::<usize>() % 2 == 1);
    for (site, entry) in odd_sites.zip(whole[24..].chunks(8 * 144)) {
        let origin: [usize; 4] = std::array::from_fn(|mu| site[mu] - site[mu] % block[mu]);
        let sizes = [lattice, block, origin].concat().into_iter().flat_map(|n| (n as i32).to_le_bytes());
        let file: &mut Vec<u8> =
            files.entry(origin).or_insert_with(|| sizes.chain(whole[16..24].to_vec()).collect());
        file.extend(entry);
    }
    files.into_values().collect()
}

/// Bridge++'s text, with a number on each line.
pub fn bridge(links: &Links) -> String {
    let reals =
        links.own().as_flattened().iter().flat_map(|link| link.0.as_flattened()).flat_map(|z| [z.re, z.im]);
    reals.map(|real| format!("{real:.14e}\n")).collect()
}

/// openQCD's layout, or with `ddalphaamg` the one that has the same header.
pub fn openqcd(links: &Links, ddalphaamg: bool) -> Vec<u8> {
    let mut stored = Vec::new();
    for [z, y, x, t] in (0..192).map(|index| coords_of(index, [6, 4, 2, 4])) {
        for mu in [3, 0, 1, 2] {
            let (here, mut below) = ([x, y, z, t], [x, y, z, t]);
            below[mu] = (below[mu] + DIMS[mu] - 1) % DIMS[mu];
            let [up, down] = [here, below].map(|site| links.own()[index_of(site, DIMS)][mu]);
            match (ddalphaamg, (x + y + z + t) % 2) {
                (true, _) => stored.push(up),
                (false, 1) => stored.extend([up, down]),
                _ => {}
            }
        }
    }
    let extents = [4_i32, 2, 4, 6].map(i32::to_le_bytes);
    [extents.as_flattened(), &(3.0 * links.plaquette()).to_le_bytes(), &numbers(&stored, 3, 64, false)]
        .concat()
}
