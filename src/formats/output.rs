//! Writing a file whole or not at all.

use std::fs::OpenOptions;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::Error;

/// Writes beside `path` and renames at the end, gzipped if the name ends in `.gz`.
pub(crate) fn write_file(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
    replace(path, |file| {
        if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("gz")) {
            let mut out = BufWriter::new(GzEncoder::new(file, Compression::fast()));
            write(&mut out)?;
            return out.into_inner()?.finish().map(drop);
        }
        let mut out = BufWriter::with_capacity(1 << 18, file);
        write(&mut out).and_then(|()| out.flush())
    })
    .map_err(|error| Error::in_file(path, format!("cannot write it: {error}")))
}

fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    // A device or a pipe must be written to, not replaced.
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return write(&mut OpenOptions::new().write(true).open(path)?);
    }
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Opening it ourselves gives the usual permissions, where a temporary file would be private.
    let mut draft =
        tempfile::Builder::new().make_in(folder, |name| OpenOptions::new().write(true).create_new(true).open(name))?;
    write(draft.as_file_mut())?;
    draft.persist(target).map(drop).map_err(|error| error.error)
}
