//! Where a command's data go.

use std::io::{self, Write};

use klover_campaign::{Error, Result};

/// Writes a command's data to stdout. A reader that has left, as `head` does, is no error.
pub fn print(data: impl AsRef<[u8]>) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(data.as_ref()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::failed(format!("cannot write to stdout: {error}")))
        }
        _ => Ok(()),
    }
}
