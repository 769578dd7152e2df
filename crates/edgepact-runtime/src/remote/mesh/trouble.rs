//! What the owner of a peer should know of its links.

use edgepact_core::problem::Id;

use crate::peers::Address;

/// Why a neighbour is not heard, or a caller was turned away. Calls go on regardless.
///
/// Each kind is reported once for a neighbour, and again only after a link to it has worked. Each kind that names
/// no neighbour is reported once in all.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message is its documentation")]
pub enum LinkTrouble {
    #[error("nothing answers for agent {neighbour} at {address} ({protocol}); still calling")]
    Unreachable { neighbour: Id, address: Address, protocol: &'static str },
    #[error(
        "what answers for agent {neighbour} at {address} has another secret, so it is not heard; \
         give every member the same secret file"
    )]
    OtherSecret { neighbour: Id, address: Address },
    #[error("what answers at {address} is not agent {neighbour}; check the address")]
    OtherAgent { neighbour: Id, address: Address },
    #[error(
        "agent {neighbour} at {address} speaks another version of the protocol; \
         run the same edgepact everywhere"
    )]
    OtherVersion { neighbour: Id, address: Address },
    #[error("agent {neighbour} at {address} has no edge to this agent yet; still calling")]
    NotListed { neighbour: Id, address: Address },
    #[error(
        "turned away a member of the team that no edge here names; later ones are not reported"
    )]
    UnlistedCaller,
    #[error(
        "turned away a caller that did not show the team's secret; later ones are not reported"
    )]
    Stranger,
}
