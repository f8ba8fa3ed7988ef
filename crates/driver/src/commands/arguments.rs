//! The arguments that several commands take.

use klover_campaign::{Error, Result};

/// The value of `--dims X,Y,Z,T`.
pub fn parse_dims(text: &str) -> Result<[usize; 4], String> {
    let extents = text.trim_matches(['[', ']']).split([',', 'x']).map(|extent| extent.trim().parse().ok());
    let dims = extents.collect::<Option<Vec<usize>>>().and_then(|extents| extents.try_into().ok());
    dims.ok_or_else(|| "expected four extents X,Y,Z,T, such as 24,24,24,48".into())
}

/// The value of `--threads N`.
pub fn parse_threads(text: &str) -> Result<usize, String> {
    let most = klover_domain::CHUNKS;
    let threads = text.parse().ok().filter(|threads| (1..=most).contains(threads));
    threads.ok_or_else(|| format!("expected from 1 to {most} threads per rank"))
}

/// The absolute path for `--output`. It must be UTF-8, since the resolved input is stored as JSON.
pub fn output_directory(output: &str) -> Result<std::path::PathBuf> {
    let refuse = |cause: String| Error::bad_input(format!("--output {output:?}: {cause}"));
    let directory = std::path::absolute(output).map_err(|cause| refuse(cause.to_string()))?;
    directory.to_str().ok_or_else(|| refuse("the working directory's name is not UTF-8".into()))?;
    Ok(directory)
}
