//! The one way by which text gets into HTML and SVG.

use std::fmt::{self, Display, Write};

/// Text that stays text, in an element or a quoted attribute.
pub struct Escaped<'a>(pub &'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            '\'' => f.write_str("&#39;"),
            _ if is_spelled_out(character) => write!(f, "{}", character.escape_default()),
            _ => f.write_char(character),
        })
    }
}

/// XML forbids some of these, and the rest would hide or reorder the text around them.
fn is_spelled_out(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

/// A sentence of the command's as HTML, with its `--flags` set as code.
///
/// The backticks stay, since they may be part of an id.
pub fn prose(text: &str) -> String {
    let mut html = String::new();
    let mut rest = text;
    while let Some((before, after)) = rest.split_once("`--")
        && let Some((flag, after)) = after.split_once('`')
    {
        html += &format!("{}<code>`--{}`</code>", Escaped(before), Escaped(flag));
        rest = after;
    }
    html + &Escaped(rest).to_string()
}

/// At most `length` characters of `text` as it will be shown.
pub fn shortened(text: &str, length: usize) -> String {
    let spelled = |character: char| {
        if is_spelled_out(character) {
            character.escape_default().to_string()
        } else {
            character.to_string()
        }
    };
    let text: String = text.chars().map(spelled).collect();
    if text.chars().count() <= length {
        return text;
    }
    text.chars().take(length - 1).chain(['…']).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_and_invisible_characters_stay_text() {
        assert_eq!(
            Escaped("<a b='\"'>&\0\u{ffff}\u{202e}é").to_string(),
            r"&lt;a b=&#39;&quot;&#39;&gt;&amp;\u{0}\u{ffff}\u{202e}é"
        );
    }

    #[test]
    fn only_flags_become_code() {
        assert_eq!(prose("`<` or `--rho` or `--"), "`&lt;` or <code>`--rho`</code> or `--");
    }
}
