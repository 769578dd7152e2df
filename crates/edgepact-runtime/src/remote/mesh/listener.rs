//! Takes the calls to a peer, and hands each neighbour's to its link.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use tokio::sync::mpsc;

use super::dialer::{Dialer, IdHash, PeerCall};
use super::inbox::{Inbox, lock};
use super::trouble::LinkTrouble;
use crate::remote::acceptor::Incoming;
use crate::remote::handshake::{self, Failure, Refusal};
use crate::remote::stream::Stream;

/// Where the calls of each present neighbour go.
pub type Callers = Arc<Mutex<HashMap<IdHash, mpsc::Sender<Stream>>>>;

/// It never returns.
pub async fn listen(incoming: Incoming, dialer: Arc<Dialer>, callers: Callers, inbox: Arc<Inbox>) {
    let mut reported = Vec::new();
    let turned_away = |failure| {
        tracing::debug!("turned a connection away: {failure}");
        let trouble = match failure {
            // The caller has the mistake, and is told of it.
            Failure::Refused(Refusal::OtherAgent) => return,
            Failure::Refused(Refusal::Unexpected) => LinkTrouble::UnlistedCaller,
            _ => LinkTrouble::Stranger,
        };
        if !reported.contains(&trouble) {
            reported.push(trouble.clone());
            inbox.report(trouble);
        }
    };
    let examine = |stream| examine(stream, dialer.clone(), callers.clone());
    incoming.accept_all(examine, turned_away).await;
}

async fn examine(stream: Stream, dialer: Arc<Dialer>, callers: Callers) -> Result<(), Failure> {
    let is_for_me =
        |call: &PeerCall| (call.to == dialer.me).then_some(()).ok_or(Refusal::OtherAgent);
    let admit = |call: &PeerCall| lock(&callers).contains_key(&call.from);
    let (call, trusted) = handshake::answer(stream, &dialer.membership, is_for_me, admit).await?;
    let link = lock(&callers).get(&call.from).cloned();
    if let Some(link) = link {
        // This fails only if it has just ceased to be a neighbour.
        let _ = link.send(trusted.stream).await;
    }
    Ok(())
}
