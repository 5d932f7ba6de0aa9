//! What the fuzz targets share.

use std::path::PathBuf;
use std::sync::LazyLock;

use erlangen::ctmc::Options;
use erlangen::formats::chain::Reader;
use tempfile::TempDir;

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

/// Readers take a path, so each input is written to a file of this name.
pub fn file(name: &str, data: &[u8]) -> PathBuf {
    let path = FOLDER.path().join(name);
    std::fs::write(&path, data).unwrap();
    path
}

/// A valid model may have any size, so limits keep each run short.
pub fn options() -> Options {
    Options::default().with_max_memory(4_000_000).with_max_iterations(200)
}

/// Reads a chain, and evaluates its labels and rewards in every state.
pub fn read_chain(reader: Reader) {
    use erlangen::prism::Earned;
    match reader.read(&options()) {
        Ok(file) => {
            file.chain.labels().for_each(|label| drop(file.chain.label(label)));
            for structure in 0..file.chain.rewards().len() {
                drop(
                    [Earned::InStates, Earned::OnTransitions].map(|earned| file.chain.reward_rates(structure, earned)),
                );
            }
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
}
