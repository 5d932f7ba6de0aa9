//! A file's text, and the places in it that errors name.

use std::path::Path;

use crate::formats::error::quoted;
use crate::formats::{Error, text};

/// The text of a file, with `\n` for its line ends.
#[derive(Clone, Copy, Debug)]
pub struct Source<'a> {
    pub(super) path: &'a Path,
    pub(super) text: &'a str,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Place {
    File,
    Line(usize),
    /// In bytes. Its line is only counted for an error.
    Offset(usize),
}

/// Text from a file, and where it stands.
#[derive(Clone, Copy, Debug)]
pub(super) struct Word<'a> {
    pub text: &'a str,
    pub place: Place,
}

impl<'a> Source<'a> {
    /// `path` is only named in errors, and its extension settles the format of doubtful text.
    pub fn new(path: &'a Path, text: &'a str) -> Self {
        Self { path, text }
    }

    pub(super) fn error(&self, place: Place, message: impl ToString) -> Error {
        match place {
            Place::File => Error::in_file(self.path, message),
            Place::Line(line) => Error::at_line(self.path, line, message),
            Place::Offset(offset) => Error::at_line(self.path, text::line_at(self.text, offset), message),
        }
    }

    /// `part` is a slice of the text.
    pub(super) fn word(&self, part: &'a str) -> Word<'a> {
        Word { text: part, place: Place::Offset(part.as_ptr().addr() - self.text.as_ptr().addr()) }
    }

    /// Where `name` stands as a whole word outside comments, past `skipped` such places. It serves
    /// for parsers that keep no positions.
    pub(super) fn find(&self, name: &str, skipped: usize) -> Place {
        let joins = |letter: char| letter.is_alphanumeric() || "_-".contains(letter);
        let lines = self.text.lines().enumerate().filter(|(_, line)| !line.trim_start().starts_with('#'));
        let mut places = lines.flat_map(|(index, line)| {
            let stands_alone = move |&(at, _): &(usize, &str)| {
                !name.is_empty() && !line[..at].ends_with(joins) && !line[at + name.len()..].starts_with(joins)
            };
            line.match_indices(name).filter(stands_alone).map(move |_| Place::Line(index + 1))
        });
        places.nth(skipped).unwrap_or(Place::File)
    }

    /// A number that is finite and not negative. `what` names it in the error.
    pub(super) fn amount(&self, word: Word, what: &str) -> Result<f64, Error> {
        let number = word.text.trim().parse::<f64>().ok().filter(|number| number.is_finite() && *number >= 0.0);
        number.ok_or_else(|| {
            let expected = "a number that is not negative, with a point for decimals and no unit";
            self.error(word.place, format!("{what} is {}; it must be {expected}", quoted(word.text.trim())))
        })
    }
}
