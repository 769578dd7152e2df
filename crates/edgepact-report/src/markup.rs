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

/// A sentence of the command's as HTML, with its `--flags` and `keys` set as code. Any other backtick is a user's, and stays.
pub fn prose(text: &str) -> String {
    let is_code = |code: &str| {
        !code.is_empty()
            && code.chars().all(|own| own.is_ascii_alphanumeric() || " -_=.[]\"".contains(own))
    };
    let (mut html, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once('`') {
        let starts_word = !before.ends_with(char::is_alphanumeric) && !after.starts_with(' ');
        let code = after.split_once('`').filter(|(code, _)| starts_word && is_code(code));
        html += &match code {
            Some((code, _)) => format!("{}<code>{}</code>", Escaped(before), Escaped(code)),
            None => format!("{}`", Escaped(before)),
        };
        rest = code.map_or(after, |(_, after)| after);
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
    fn only_flags_and_keys_become_code() {
        assert_eq!(
            prose("`<` or `--rho` or `upper[2]` or a`b` or `--"),
            "`&lt;` or <code>--rho</code> or <code>upper[2]</code> or a`b` or `--"
        );
    }
}
