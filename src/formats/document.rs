//! TOML and JSON files of one shape.

use std::path::Path;

use serde::de::DeserializeOwned;

use super::{Error, text};

/// Parses `text`, which came from `path`, as JSON if it looks like JSON and as TOML otherwise.
/// Both parsers limit nesting.
pub(crate) fn parse<T: DeserializeOwned>(path: &Path, text: &str) -> Result<T, Error> {
    if text.trim().is_empty() {
        return Err(Error::in_file(path, "it is empty"));
    }
    if text.trim_start().starts_with('{') || text::extension(path) == "json" {
        return serde_json::from_str(text).map_err(|error| {
            let message = error.to_string();
            Error::at_line(path, error.line().max(1), message.split(" at line ").next().unwrap_or(&message))
        });
    }
    toml::from_str(text).map_err(|error| match error.span() {
        Some(span) => Error::at_line(path, text::line_at(text, span.start), error.message()),
        None => Error::in_file(path, error.message()),
    })
}
