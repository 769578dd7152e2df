//! A document with some of its keys replaced by those of another.

use super::{Document, Field, Node, Value};

impl Document {
    /// This document, with each top-level key of `changes` put into the table that `path` gives for it. A path that
    /// meets a list goes on in its first item. The text is that of `changes`, so all else points at its start.
    pub fn replaced(&self, changes: Self, path: impl Fn(&str) -> &[&str]) -> Self {
        let mut root = self.root.clone();
        root.forget_places();
        if let Value::Table(fields) = changes.root.value {
            for field in fields {
                if let Some(table) = root.table_at(path(&field.key)) {
                    table.retain(|old| old.key != field.key);
                    table.push(field);
                }
            }
        }
        Self { text: changes.text, root }
    }
}

impl Node {
    fn forget_places(&mut self) {
        self.span = 0..0;
        match &mut self.value {
            Value::List(items) => items.iter_mut().for_each(Self::forget_places),
            Value::Table(fields) => fields.iter_mut().for_each(|field| {
                field.key_span = 0..0;
                field.node.forget_places();
            }),
            _ => {}
        }
    }

    fn table_at(&mut self, path: &[&str]) -> Option<&mut Vec<Field>> {
        match (&mut self.value, path) {
            (Value::List(items), _) => items.first_mut()?.table_at(path),
            (Value::Table(fields), []) => Some(fields),
            (Value::Table(fields), [key, rest @ ..]) => {
                fields.iter_mut().find(|field| field.key == *key)?.node.table_at(rest)
            }
            _ => None,
        }
    }
}
