//! The library's advice, in the command's terms.

use crate::Wording;

/// Names each setting by its flag.
pub struct Flags;

impl Wording for Flags {
    fn setting(&self, key: &str, value: Option<&str>) -> String {
        let value = value.map_or(String::new(), |value| format!(" {value}"));
        format!("`--{}{value}`", key.replace('_', "-"))
    }

    fn check(&self) -> String {
        "`edgepact check`".to_owned()
    }
}
