//! The name of an agent.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::words::printable;

/// An agent's name. Integers and text compare as text, so `7` and `"7"` are one agent.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Id(Arc<str>);

impl Id {
    /// The name exactly as given. `Display` gives a form that is safe to print.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&printable(&self.0))
    }
}

impl From<&str> for Id {
    fn from(text: &str) -> Self {
        Self(text.into())
    }
}

impl From<&Id> for Id {
    fn from(id: &Id) -> Self {
        id.clone()
    }
}

macro_rules! from_text_of {
    ($($source:ty),*) => {$(
        impl From<$source> for Id {
            fn from(value: $source) -> Self {
                Self(value.to_string().into())
            }
        }
    )*};
}

from_text_of!(String, &String, i32, i64, u32, u64, usize);
