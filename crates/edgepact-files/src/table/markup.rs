//! Recognises the structured formats whose lines could pass for rows.

use crate::text::Text;

/// The name of the language that `text` is written in, if it is not a table.
pub fn markup(text: &Text) -> Option<&'static str> {
    let mut lines = text.lines();
    let (first, second) = (lines.next()?, lines.next().unwrap_or_default());
    let opens = |bracket: char| {
        first.strip_prefix(bracket).is_some_and(|rest| {
            let rest = rest.trim_start();
            let is_item = |c: char| c.is_ascii_digit() || "-(".contains(c);
            rest.is_empty()
                || rest.starts_with(['"', '\'', '[', '{', ']', '}'])
                || (bracket == '[' && rest.starts_with(is_item))
        })
    };
    let is_tag = |line: &str| line.starts_with('<') && line.ends_with('>');
    let is_item = |line: &str| line.starts_with("- ");
    let is_key = |line: &str| {
        let key = line.split_whitespace().next().and_then(|word| word.strip_suffix(':'));
        key.is_some_and(|key| !key.contains([':', ',', ';']))
    };
    // A title may end in a colon too, but the rows under it are not keys or items.
    let is_yaml = |line: &str| is_key(line) || is_item(line);
    if opens('{') {
        Some("JSON")
    } else if opens('[') {
        Some("a JSON or Python list in brackets")
    } else if first.starts_with("<?xml") || (is_tag(first) && (is_tag(second) || second.is_empty()))
    {
        Some("XML or HTML")
    } else if ["yaml", "yml"].contains(&text.extension().as_str())
        || ((first == "---" || is_yaml(first))
            && is_yaml(second)
            && lines.take(super::PREAMBLE).all(is_yaml))
    {
        Some("YAML")
    } else {
        None
    }
}
