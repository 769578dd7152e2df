//! The values of a problem file that is being written, and their text in TOML and JSON.

use std::fmt::{self, Display, Formatter, Write};

/// The keys of a table, in the order that they are written.
pub type Fields = Vec<(String, Value)>;

/// One value.
#[derive(Clone, Debug)]
pub enum Value {
    /// `true` or `false`.
    Flag(bool),
    /// A count or an id.
    Integer(i128),
    /// An infinite one is no limit, which JSON writes as `null`.
    Real(f64),
    /// Any text.
    Text(String),
    /// Values in brackets.
    List(Vec<Value>),
    /// Keys and their values.
    Table(Fields),
}

/// A table with those of the `fields` that have a value.
pub fn fields<'a>(fields: impl IntoIterator<Item = (&'a str, Option<Value>)>) -> Fields {
    fields.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))).collect()
}

impl Value {
    /// A list of reals.
    pub fn reals(values: &[f64]) -> Self {
        Self::List(values.iter().copied().map(Self::Real).collect())
    }

    /// Some text.
    pub fn text(text: &str) -> Self {
        Self::Text(text.to_owned())
    }

    fn as_table(&self) -> Option<&Fields> {
        if let Self::Table(fields) = self { Some(fields) } else { None }
    }

    /// Its items, if it is a list of tables.
    fn as_tables(&self) -> Option<Vec<&Fields>> {
        let Self::List(items) = self else { return None };
        items.iter().map(Self::as_table).collect::<Option<_>>().filter(|_| !items.is_empty())
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Syntax {
    Toml,
    Json,
}

/// A value on one line.
struct Inline<'a>(&'a Value, Syntax);

/// A key and its value on one line.
struct Assignment<'a>(&'a (String, Value), Syntax);

impl Display for Inline<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let &Self(value, syntax) = self;
        match value {
            Value::Flag(flag) => flag.fmt(f),
            Value::Integer(integer) => integer.fmt(f),
            Value::Real(real) if syntax == Syntax::Json && !real.is_finite() => f.write_str("null"),
            Value::Real(real) => write!(f, "{real:?}"),
            Value::Text(text) => quote(text, f),
            Value::List(items) => join(["[", "]"], items.iter().map(|own| Self(own, syntax)), f),
            Value::Table(own) => {
                join(["{ ", " }"], own.iter().map(|own| Assignment(own, syntax)), f)
            }
        }
    }
}

impl Display for Assignment<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let &Self((key, value), syntax) = self;
        let is_bare =
            !key.is_empty() && key.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        if syntax == Syntax::Toml && is_bare { f.write_str(key) } else { quote(key, f) }?;
        write!(f, "{} {}", if syntax == Syntax::Toml { " =" } else { ":" }, Inline(value, syntax))
    }
}

/// With only the escapes that TOML and JSON share.
fn quote(text: &str, f: &mut Formatter<'_>) -> fmt::Result {
    f.write_char('"')?;
    text.chars().try_for_each(|character| match character {
        '"' | '\\' => write!(f, "\\{character}"),
        _ if character.is_control() => write!(f, "\\u{:04x}", u32::from(character)),
        _ => f.write_char(character),
    })?;
    f.write_char('"')
}

fn join(
    [open, close]: [&str; 2],
    items: impl Iterator<Item = impl Display>,
    f: &mut Formatter<'_>,
) -> fmt::Result {
    f.write_str(open)?;
    for (at, item) in items.enumerate() {
        write!(f, "{}{item}", if at == 0 { "" } else { ", " })?;
    }
    f.write_str(close)
}

/// A TOML file, in which the tables at the `top` have headings and all deeper ones are inline.
pub fn toml(top: &Fields) -> String {
    let line = |field| format!("{}\n", Assignment(field, Syntax::Toml));
    let (mut head, mut tables) = (String::new(), String::new());
    for field @ (key, value) in top {
        let (heading, own) = match (value.as_table(), value.as_tables()) {
            (Some(only), _) => (format!("\n[{key}]\n"), vec![only]),
            (_, Some(all)) => (format!("\n[[{key}]]\n"), all),
            _ => {
                head += &line(field);
                continue;
            }
        };
        for table in own {
            tables += &heading;
            tables.extend(table.iter().map(line));
        }
    }
    head + &tables
}

/// A JSON file, with a line for each key at the `top` and for each table in a list there.
pub fn json(top: &Fields) -> String {
    let lines = |field: &(String, Value)| match &field.1 {
        Value::List(items) if field.1.as_tables().is_some() => {
            let items: Vec<_> =
                items.iter().map(|own| format!("    {}", Inline(own, Syntax::Json))).collect();
            format!("  \"{}\": [\n{}\n  ]", field.0, items.join(",\n"))
        }
        _ => format!("  {}", Assignment(field, Syntax::Json)),
    };
    format!("{{\n{}\n}}\n", top.iter().map(lines).collect::<Vec<_>>().join(",\n"))
}
