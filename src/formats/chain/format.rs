//! Telling which format a file has.

use std::io::Read;
use std::path::Path;

use super::{Error, umb};
use crate::formats::text;

/// How much of a file with an unknown ending is looked at.
const SAMPLE: u64 = 1 << 16;

/// The formats that chains are read from. Any of them may be gzipped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Format {
    /// The PRISM language: .sm, .prism
    Prism,
    /// The explicit files of PRISM or Storm: .tra, .pexp
    Explicit,
    /// Storm's direct encoding: .drn
    Drn,
    /// The unified Markov binary format: .umb
    Umb,
    /// Matrix Market: .mtx, .mm
    MatrixMarket,
    /// A list of from,to,rate: .csv, .tsv
    Csv,
}

impl Format {
    pub(super) fn of(path: &Path) -> Result<Self, Error> {
        Ok(match text::extension(path).as_str() {
            "sm" | "prism" | "pm" | "nm" => Self::Prism,
            "tra" | "pexp" => Self::Explicit,
            "drn" => Self::Drn,
            "umb" => Self::Umb,
            "mtx" | "mm" => Self::MatrixMarket,
            "csv" | "tsv" => Self::Csv,
            "jani" => return Err(Error::in_file(path, "JANI is not supported; export the chain as DRN or UMB")),
            "sta" | "lab" | "srew" | "trew" | "props" | "csl" | "pctl" => {
                return Err(Error::in_file(path, "it holds no transitions; name the model or the .tra file first"));
            }
            // A pipe cannot be read twice.
            _ if path.metadata().is_ok_and(|metadata| !metadata.is_file()) => Self::Prism,
            _ => Self::from_content(path)?,
        })
    }

    fn from_content(path: &Path) -> Result<Self, Error> {
        let mut start = Vec::new();
        text::open_text(path)?.take(SAMPLE).read_to_end(&mut start).map_err(|error| text::unreadable(path, error))?;
        if umb::is_archive(&start) {
            return Ok(Self::Umb);
        }
        let start = String::from_utf8_lossy(&start).to_lowercase();
        let is_content = |line: &&str| !line.is_empty() && !line.starts_with('#') && !line.starts_with("//");
        let lines: Vec<_> = start.split(['\n', '\r']).map(str::trim).filter(is_content).collect();
        let first = lines.first().copied().unwrap_or_default();
        let declares = |line: &&str| line.split_whitespace().any(|word| matches!(word, "module" | "const" | "formula"));
        Ok(if first.starts_with("%%matrixmarket") {
            Self::MatrixMarket
        } else if first.starts_with('@') {
            Self::Drn
        } else if lines.iter().any(declares) || first.is_empty() {
            Self::Prism
        } else if first.split(' ').all(|word| word.parse::<u64>().is_ok()) || ["ctmc", "dtmc", "mdp"].contains(&first) {
            Self::Explicit
        } else if lines.iter().any(|line| line.contains([',', ';', '\t'])) {
            Self::Csv
        } else {
            return Err(Error::in_file(
                path,
                "its format is not known; end its name in .sm, .tra, .drn, .umb, .mtx or .csv",
            ));
        })
    }
}
