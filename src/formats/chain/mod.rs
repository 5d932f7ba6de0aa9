//! Chains.
use std::path::Path;
/// Text.
pub fn read_source(path: &Path) -> Result<String, super::Error> {
    super::text::read_text(path, 20)
}
