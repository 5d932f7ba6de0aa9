//! Cutting text into tokens.

use std::ops::Range;

/// Longer symbols come before those that they start with.
const SYMBOLS: [&str; 28] = [
    "<=>", "->", "=>", "<=", ">=", "!=", "..", "[", "]", "(", ")", "{", "}", ";", ":", ",", "'", "=", "<", ">", "+",
    "-", "*", "/", "^", "!", "&", "|",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Word,
    Number,
    Quoted,
    Symbol,
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    pub span: Range<usize>,
}

/// The tokens, closed by [`Kind::End`], or the offset of a fault and what it is.
pub(super) fn tokens(text: &str) -> Result<Vec<Token>, (usize, String)> {
    let (mut tokens, mut offset) = (Vec::<Token>::new(), 0);
    while let Some(first) = text[offset..].chars().next() {
        let rest = &text[offset..];
        let run = |wanted: fn(char) -> bool| rest.find(|letter| !wanted(letter)).unwrap_or(rest.len());
        let (kind, length) = match first {
            _ if is_blank(first) => (None, run(is_blank)),
            '/' if rest.starts_with("//") => (None, run(|letter| letter != '\n' && letter != '\r')),
            '/' if rest.starts_with("/*") => {
                (None, 4 + rest[2..].find("*/").ok_or_else(|| (offset, "this comment is never closed".to_owned()))?)
            }
            '"' => {
                let close = rest[1..].find(['"', '\n']).filter(|&close| rest[1 + close..].starts_with('"'));
                (Some(Kind::Quoted), 2 + close.ok_or_else(|| (offset, "this quote is never closed".to_owned()))?)
            }
            'a'..='z' | 'A'..='Z' | '_' => {
                (Some(Kind::Word), run(|letter| letter.is_ascii_alphanumeric() || letter == '_'))
            }
            '?' => (Some(Kind::Symbol), 1),
            _ => match (number_length(rest.as_bytes()), SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol))) {
                (0, Some(symbol)) => (Some(Kind::Symbol), symbol.len()),
                (0, None) => return Err((offset, stray(first))),
                (length, _) => (Some(Kind::Number), length),
            },
        };
        tokens.extend(kind.map(|kind| Token { kind, span: offset..offset + length }));
        offset += length;
    }
    let end = tokens.last().map_or(0, |last| last.span.end);
    tokens.push(Token { kind: Kind::End, span: end..end });
    Ok(tokens)
}

fn is_blank(letter: char) -> bool {
    letter.is_whitespace() || letter == '\u{feff}'
}

fn number_length(text: &[u8]) -> usize {
    let digits_from = |start: usize| start + text.iter().skip(start).take_while(|byte| byte.is_ascii_digit()).count();
    let mut end = digits_from(0);
    // Two points are a range.
    if text.get(end) == Some(&b'.') && text.get(end + 1) != Some(&b'.') && (end > 0 || digits_from(1) > 1) {
        end = digits_from(end + 1);
    }
    if end > 0 && matches!(text.get(end), Some(b'e' | b'E')) {
        let exponent = end + 1 + usize::from(matches!(text.get(end + 1), Some(b'+' | b'-')));
        if digits_from(exponent) > exponent {
            end = digits_from(exponent);
        }
    }
    end
}

fn stray(letter: char) -> String {
    let advice = match letter {
        '\u{201c}' | '\u{201d}' | '\u{201e}' => "; write a straight quote, \"",
        '\u{2018}' | '\u{2019}' | '\u{2032}' | '`' => "; write a straight apostrophe, '",
        '\u{2013}' | '\u{2212}' => "; write a plain minus, -",
        '#' => "; a comment starts with //",
        '%' => "; a remainder is mod(a, b), and a comment starts with //",
        _ => "",
    };
    format!("the character {letter:?} has no meaning here{advice}")
}
