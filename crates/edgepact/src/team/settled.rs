//! Which neighbours know that the team has settled. Each message on a link ends with one byte that says so.
//!
//! Members do not all learn it at the same moment. If the first to learn it left at once, a neighbour that had not
//! would drop their edge, and then settle at the optimum of a smaller team.

use std::collections::{HashMap, HashSet};

use crate::Id;

#[derive(Default)]
pub struct SettledFlags {
    is_settled: bool,
    /// The peer's last message to each neighbour, without the flag.
    last: HashMap<Id, Vec<u8>>,
    /// The neighbours whose last message had the flag set.
    settled: HashSet<Id>,
}

impl SettledFlags {
    /// What to send for the peer's new `messages`. If the flag has changed, the other neighbours get their last
    /// message again, since a peer ignores a repeat.
    pub fn outgoing(
        &mut self,
        messages: impl Iterator<Item = (Id, Vec<u8>)>,
        is_settled: bool,
    ) -> Vec<(Id, Vec<u8>)> {
        let mut due = Vec::new();
        for (to, message) in messages {
            self.last.insert(to.clone(), message);
            due.push(to);
        }
        if std::mem::replace(&mut self.is_settled, is_settled) != is_settled {
            due = self.last.keys().cloned().collect();
        }
        let flagged = |to: Id| {
            let message = [&self.last[&to][..], &[u8::from(is_settled)]].concat();
            (to, message)
        };
        due.into_iter().map(flagged).collect()
    }

    /// Takes the flag off a `message`.
    pub fn incoming(&mut self, from: &Id, message: &mut Vec<u8>) {
        if message.pop() == Some(1) {
            self.settled.insert(from.clone());
        } else {
            self.settled.remove(from);
        }
    }

    pub fn has_settled(&self, neighbour: &Id) -> bool {
        self.settled.contains(neighbour)
    }

    pub fn retain(&mut self, is_neighbour: impl Fn(&Id) -> bool) {
        self.last.retain(|id, _| is_neighbour(id));
        self.settled.retain(is_neighbour);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_of_the_flag_is_sent_without_waiting_for_a_message() {
        let ([mut near, mut far], id) = ([(); 2].map(|()| SettledFlags::default()), Id::from("a"));
        let mut carry = |messages: Vec<Vec<u8>>, is_settled| {
            let messages = messages.into_iter().map(|message| (id.clone(), message));
            let (_, mut message) = near.outgoing(messages, is_settled).pop()?;
            far.incoming(&id, &mut message);
            Some((message, far.has_settled(&id)))
        };
        assert_eq!(carry(vec![vec![7, 1]], false), Some((vec![7, 1], false)));
        assert_eq!(carry(vec![], false), None);
        assert_eq!(carry(vec![], true), Some((vec![7, 1], true)));
        assert_eq!(carry(vec![], true), None);
        assert_eq!(carry(vec![vec![8]], false), Some((vec![8], false)));
    }
}
