//! `klover export`: correlators as text.

use std::collections::BTreeSet;
use std::f64::consts::TAU;
use std::fs;
use std::path::{Path, PathBuf};

use klover_analysis::{csv_text, one_line};
use klover_campaign::{Error, Result};
use num_complex::Complex64;
use serde_json::{Map, Value, json};

use crate::analyze::{Found, NUCLEON, Results};
use crate::campaign::{POINT_SINK, SMEARED_SINK};
use crate::stdout;

/// In qpb's order.
const CHANNELS: [&str; 8] = ["1-1", "g5-g5", "g5-g4g5", "g4g5-g5", "g4g5-g4g5", "g1-g1", "g2-g2", "g3-g3"];

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    /// A row for each result, channel, momentum and t
    Csv,
    /// A list with a record for each result
    Json,
    /// qpb's lines `px py pz t re im channel`, with x and t measured from the lattice's origin
    Qpb,
}

#[derive(clap::Args)]
pub struct Args {
    /// Output directories of `klover run`
    #[arg(required = true, value_name = "DIR")]
    directories: Vec<PathBuf>,
    /// The form of the text
    #[arg(long, ignore_case = true)]
    format: Format,
    /// Write a file for each result into this directory, and nothing to stdout
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// With --format qpb, measure x and t from the source, as the other formats do
    #[arg(long)]
    from_source: bool,
}

pub fn run(args: &Args) -> Result<()> {
    let results = Results::read(&args.directories)?;
    results.warnings.iter().for_each(|warning| tracing::warn!("{}", one_line(warning)));
    let propagators: Vec<_> = results.chosen.iter().filter(|found| found.has_correlators()).collect();
    if propagators.is_empty() {
        let directories: Vec<_> = args.directories.iter().map(|path| path.display().to_string()).collect();
        return Err(Error::bad_input(format!("there are no correlators in {}", directories.join(", "))));
    }
    if args.format == Format::Qpb && !args.from_source && propagators.iter().any(|p| p.position() != [0; 4]) {
        tracing::warn!(
            "as in qpb, x and t count from the lattice's origin; --from-source counts them from the source"
        );
    }
    let exceeds_qpb =
        |found: &&Found| found.has_smeared_source() || found.correlator(POINT_SINK, NUCLEON[0]).is_some();
    if args.format == Format::Qpb && propagators.iter().any(exceeds_qpb) {
        tracing::warn!(
            "qpb's text has mesons with a point sink only; csv and json have smeared sinks and the nucleon"
        );
    }
    match &args.output {
        Some(directory) => write_files(args, &propagators, directory)?,
        None => {
            if args.format == Format::Qpb && propagators.len() > 1 {
                tracing::warn!(
                    "qpb's text has no header; --output DIR gives each result its own file. They follow as:"
                );
                propagators.iter().for_each(|found| tracing::info!("{}", found.path.display()));
            }
            write(args, &propagators, stdout::print)?;
        }
    }
    results.all_readable()
}

/// Each file is named after the result's own, and lies in a folder named after its gauge field.
fn write_files(args: &Args, propagators: &[&Found], directory: &Path) -> Result<()> {
    let ending = match args.format {
        Format::Csv => "csv",
        Format::Json => "json",
        Format::Qpb => "dat",
    };
    let mut written = BTreeSet::new();
    for &found in propagators {
        let folder = directory.join(found.path.parent().and_then(Path::file_name).unwrap_or_default());
        let stem = found.path.file_stem().unwrap_or_default().to_string_lossy();
        let copies = (2..).map(|copy| format!("{stem}-{copy}"));
        let mut paths =
            [stem.to_string()].into_iter().chain(copies).map(|stem| folder.join(format!("{stem}.{ending}")));
        let path = paths.find(|path| written.insert(path.clone())).expect("names do not run out");
        let mut text = String::new();
        write(args, &[found], |part| {
            text += &part;
            Ok(())
        })?;
        fs::create_dir_all(&folder).map_err(Error::cannot("create", &folder))?;
        fs::write(&path, text).map_err(Error::cannot("write", &path))?;
    }
    tracing::info!("wrote {} files to {}", written.len(), directory.display());
    Ok(())
}

/// One result at a time, since a campaign's text can be far larger than its results.
fn write(args: &Args, propagators: &[&Found], mut emit: impl FnMut(String) -> Result<()>) -> Result<()> {
    let columns = Columns {
        keys: propagators.iter().flat_map(|found| found.operator.parameters.keys()).collect(),
        pairs: propagators.iter().any(|found| found.measurement() == "mass_pair"),
        noise: propagators.iter().any(|found| found.noise().is_some()),
        sinks: propagators.iter().any(|found| found.has_smeared_source()),
    };
    for (i, found) in propagators.iter().enumerate() {
        emit(match args.format {
            Format::Csv => csv(found, &columns, i == 0),
            Format::Json => {
                let (start, end) =
                    (if i == 0 { "[\n" } else { "" }, if i + 1 == propagators.len() { "\n]" } else { "," });
                format!("{start}{}{end}\n", json(found))
            }
            Format::Qpb => qpb(found, if args.from_source { [0; 4] } else { found.position() }),
        })?;
    }
    Ok(())
}

fn channels<'a>(found: &'a Found, sink: &str) -> Vec<(&'static str, Vec<&'a [Complex64]>)> {
    let names = CHANNELS.into_iter().chain(NUCLEON);
    names.filter_map(|channel| Some((channel, found.correlator(sink, channel)?))).collect()
}

/// The columns beyond the fixed ones, which are there only if some result needs them.
struct Columns<'a> {
    /// The operators' parameters.
    keys: BTreeSet<&'a String>,
    pairs: bool,
    noise: bool,
    sinks: bool,
}

fn csv(found: &Found, columns: &Columns, header: bool) -> String {
    let (operator, [x, y, z, t]) = (&found.operator, found.position());
    let number = |section: &str, key: &str| {
        found.parameters[section].get(key).map(Value::to_string).unwrap_or_default()
    };
    let mut subject = vec![
        ("gauge_file", csv_text(&found.configuration.file)),
        ("gauge_checksum", csv_text(&found.configuration.checksum)),
        ("kernel", csv_text(&operator.kernel)),
        ("sign", csv_text(&operator.sign)),
        ("order", number("sign", "order")),
        ("form", csv_text(&operator.form)),
        ("rho", number("operator", "rho")),
    ];
    subject.extend(
        columns.keys.iter().map(|&key| {
            (key.as_str(), operator.parameters.get(key).map(|v| csv_text(v)).unwrap_or_default())
        }),
    );
    let masses = ["mass", "second_mass"].into_iter().zip(found.masses().map(|mass| mass.to_string()));
    subject.extend(masses.take(1 + usize::from(columns.pairs)));
    if columns.noise {
        subject.extend(["seed", "hit"].map(|key| (key, number("propagator", key))));
    }
    subject.extend(
        [("source_x", x), ("source_y", y), ("source_z", z), ("source_t", t)].map(|(k, v)| (k, v.to_string())),
    );

    let mut writer = csv::Writer::from_writer(Vec::new());
    let mut row =
        |cells: Vec<&str>| writer.write_record(cells).expect("rows of one length, written to memory");
    if header {
        row(subject
            .iter()
            .map(|(name, _)| *name)
            .chain(columns.sinks.then_some("sink"))
            .chain(["channel", "px", "py", "pz", "t", "re", "im"])
            .collect());
    }
    let of_sink = |&sink| channels(found, sink).into_iter().map(move |channel| (sink, channel));
    for (sink, (channel, correlator)) in found.sinks().iter().flat_map(of_sink) {
        let sink = columns.sinks.then_some(if sink == SMEARED_SINK { "smeared" } else { "point" });
        for (momentum, values) in found.momenta().iter().zip(correlator) {
            let [px, py, pz] = momentum.map(|p| p.to_string());
            for (t, value) in values.iter().enumerate() {
                let (t, re, im) = (t.to_string(), format!("{:e}", value.re), format!("{:e}", value.im));
                row(subject
                    .iter()
                    .map(|(_, cell)| cell.as_str())
                    .chain(sink)
                    .chain([channel, &px, &py, &pz, &t, &re, &im])
                    .collect());
            }
        }
    }
    String::from_utf8_lossy(&writer.into_inner().expect("writing to memory")).into_owned()
}

fn json(found: &Found) -> Value {
    let channel = |(name, correlator): (&str, Vec<&[Complex64]>)| {
        let part = |part: fn(&Complex64) -> f64| -> Vec<Vec<f64>> {
            correlator.iter().map(|values| values.iter().map(part).collect()).collect()
        };
        (name.to_string(), json!({ "re": part(|value| value.re), "im": part(|value| value.im) }))
    };
    let mut record = json!({
        "file": found.path.display().to_string(),
        "gauge_file": found.configuration.file,
        "gauge_checksum": found.configuration.checksum,
        "kernel": found.operator.kernel,
        "sign": found.operator.sign,
        "order": found.parameters["sign"]["order"],
        "position": found.position(),
        "residual": found.residual(),
        "parameters": found.parameters,
        "momenta": found.momenta(),
    });
    match found.masses() {
        [mass, other] if mass == other => record["mass"] = json!(mass),
        masses => record["masses"] = json!(masses),
    }
    for &sink in found.sinks() {
        record[sink] = channels(found, sink).into_iter().map(channel).collect::<Map<_, _>>().into();
    }
    record
}

/// With the source at `position`, C(t, p) from the origin is exp(−2πi p·x₀/L) C(t − t₀, p) from the source.
fn qpb(found: &Found, position: [usize; 4]) -> String {
    let (dims, mut channels) = (found.configuration.dims, channels(found, POINT_SINK));
    channels.retain(|(name, _)| CHANNELS.contains(name));
    let mut text = String::new();
    for t in 0..dims[3] {
        for (i, p) in found.momenta().iter().enumerate() {
            let turns: f64 = (0..3).map(|k| p[k] as f64 * position[k] as f64 / dims[k] as f64).sum();
            for (channel, correlator) in &channels {
                let value = correlator[i][(t + dims[3] - position[3] % dims[3]) % dims[3]]
                    * Complex64::cis(-TAU * turns);
                let (re, im) = (c_exponential(value.re), c_exponential(value.im));
                text += &format!(" {:+} {:+} {:+} {t:3} {re} {im} {channel}\n", p[0], p[1], p[2]);
            }
        }
    }
    text
}

/// As C's `%+.16e`, whose exponent has a sign and two digits.
fn c_exponential(x: f64) -> String {
    let text = format!("{x:+.16e}");
    match text.split_once('e').and_then(|(digits, exponent)| Some((digits, exponent.parse::<i32>().ok()?))) {
        Some((digits, exponent)) => format!("{digits}e{exponent:+03}"),
        None => text,
    }
}
