//! Takes the calls to a peer, and hands each neighbour's to its link.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use tokio::sync::mpsc;

use super::dialer::{Dialer, IdHash, PeerCall};
use super::inbox::{Inbox, lock};
use super::trouble::LinkTrouble;
use crate::remote::acceptor::Incoming;
use crate::remote::frames::Disconnect;
use crate::remote::handshake::{self, Failure, Refusal};
use crate::remote::stream::Stream;

/// Where the calls of each present neighbour go.
pub type Callers = Arc<Mutex<HashMap<IdHash, mpsc::Sender<Stream>>>>;

/// Callers that are reported. Later ones are only logged.
const MOST_REPORTED: usize = 64;

pub struct Listener {
    dialer: Arc<Dialer>,
    callers: Callers,
    inbox: Arc<Inbox>,
    reported: Mutex<Vec<LinkTrouble>>,
}

impl Listener {
    pub fn new(dialer: Arc<Dialer>, callers: Callers, inbox: Arc<Inbox>) -> Arc<Self> {
        Arc::new(Self { dialer, callers, inbox, reported: Mutex::default() })
    }

    /// It never returns.
    pub async fn run(self: Arc<Self>, incoming: Incoming) {
        let turned_away = |failure| {
            tracing::debug!("turned a connection away: {failure}");
            match failure {
                // The first is the caller's mistake, which it is told of, and the second has been reported by name.
                Failure::Refused(Refusal::OtherAgent | Refusal::Unexpected) => {}
                Failure::Refused(_) | Failure::Lost(Disconnect::Garbled(_)) => {
                    self.report_once(LinkTrouble::Stranger);
                }
                // A process that thaws finds the calls that its neighbours have given up.
                Failure::Lost(_) => {}
            }
        };
        incoming.accept_all(|stream| self.clone().examine(stream), turned_away).await;
    }

    async fn examine(self: Arc<Self>, stream: Stream) -> Result<(), Failure> {
        let Dialer { me, membership, .. } = &*self.dialer;
        let is_for_me = |call: &PeerCall| (call.to == *me).then_some(()).ok_or(Refusal::OtherAgent);
        let mut link = None;
        let admit = |call: &PeerCall| {
            link = lock(&self.callers).get(&call.from).cloned();
            if link.is_none() {
                self.report_once(LinkTrouble::UnlistedCaller { caller: (&call.name).into() });
            }
            link.is_some()
        };
        let (_, trusted) = handshake::answer(stream, membership, is_for_me, admit).await?;
        if let Some(link) = link {
            // This fails only if it has just ceased to be a neighbour.
            let _ = link.send(trusted.stream).await;
        }
        Ok(())
    }

    fn report_once(&self, trouble: LinkTrouble) {
        let mut reported = lock(&self.reported);
        if reported.len() < MOST_REPORTED && !reported.contains(&trouble) {
            reported.push(trouble.clone());
            self.inbox.report(trouble);
        }
    }
}
