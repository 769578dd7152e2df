//! TOML into the common tree. The parser bounds the nesting.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{Field, Node, Value};
use crate::error::FileError;
use crate::text::Text;

pub(super) fn parse(text: &Text) -> Result<Node, FileError> {
    match DeTable::parse(&text.content) {
        Ok(root) => Ok(Node { span: 0..0, value: table(text, root.into_inner())? }),
        Err(error) => {
            let message = format!("not valid TOML: {}", error.message());
            Err(match error.span() {
                Some(span) => text.error(span, message),
                None => text.whole_error(message),
            })
        }
    }
}

fn table(text: &Text, table: DeTable<'_>) -> Result<Value, FileError> {
    let mut fields = Vec::with_capacity(table.len());
    for (key, value) in table {
        fields.push(Field {
            key_span: key.span(),
            key: key.into_inner().into_owned(),
            node: node(text, value)?,
        });
    }
    fields.sort_by_key(|field| field.key_span.start);
    Ok(Value::Table(fields))
}

fn node(text: &Text, value: Spanned<DeValue<'_>>) -> Result<Node, FileError> {
    let span = value.span();
    let out_of_range = || text.error(span.clone(), "this number is out of range");
    let value = match value.into_inner() {
        DeValue::String(string) => Value::Text(string.into_owned()),
        DeValue::Integer(integer) => Value::Integer(
            i128::from_str_radix(integer.as_str(), integer.radix()).map_err(|_| out_of_range())?,
        ),
        DeValue::Float(real) => Value::Real(real.as_str().parse().map_err(|_| out_of_range())?),
        DeValue::Boolean(flag) => Value::Bool(flag),
        DeValue::Datetime(_) => Value::Date,
        DeValue::Array(items) => {
            Value::List(items.into_iter().map(|item| node(text, item)).collect::<Result<_, _>>()?)
        }
        DeValue::Table(fields) => table(text, fields)?,
    };
    Ok(Node { span, value })
}
