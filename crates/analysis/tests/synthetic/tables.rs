//! Reads a report's CSV files.

use std::collections::BTreeMap;
use std::path::Path;

use klover_analysis::{Report, Study};

pub type Row = BTreeMap<String, String>;

pub fn rows(directory: &Path, table: &str) -> Vec<Row> {
    let mut reader = csv::Reader::from_path(directory.join(table)).unwrap();
    let names = reader.headers().unwrap().clone();
    let row =
        |cells: csv::StringRecord| names.iter().zip(&cells).map(|(k, v)| (k.into(), v.into())).collect();
    reader.records().map(|cells| row(cells.unwrap())).collect()
}

/// The tables of the report of `study` that have these `names`.
pub fn written<const N: usize>(study: Study, names: [&str; N]) -> [Vec<Row>; N] {
    let folder = tempfile::tempdir().unwrap();
    Report::new(&study).write(folder.path()).unwrap();
    names.map(|name| rows(folder.path(), &format!("{name}.csv")))
}

pub fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}
