//! A peer file, with its addresses checked and its secret read.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::path::Path;

use edgepact_files::peer::{LINE_BYTES, PeerDocument, read_secret};
use edgepact_runtime::remote::mesh::MeshTransport;

use super::contacts::{Contacts, Secret};
use super::member::Member;
use crate::peer::{Peer, PeerOptions};
use crate::{Address, Error, FileError, Id, Problem};

const GET_ZENOH: &str = "this build has no Zenoh; install one that has, with \
                         `cargo install --locked --path crates/edgepact --features zenoh`";

/// The file of one agent: a problem file with one `[[agents]]` entry, that agent's `[[edges]]`, and `[peer]`.
#[derive(Debug)]
pub struct PeerFile {
    document: PeerDocument,
    contacts: Contacts,
}

impl PeerFile {
    /// The most bytes in a line for [`apply`](Self::apply).
    pub const MAX_LINE_LEN: usize = LINE_BYTES.most as usize;

    /// Reads a file in TOML or JSON, and the secret that it names.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, FileError> {
        let mut document = PeerDocument::read(path.as_ref())?;
        let (listen, transport) = own_address(&document)?;
        let neighbours = neighbours(&document, &listen, transport)?;
        let secret = read_secret(&document.secret_path(), &mut document.notes)
            .map_err(|error| document.error_in_table(&["secret_file"], error))?;
        let contacts = Contacts { listen, neighbours, transport, secret: Secret::new(&secret) };
        Ok(Self { document, contacts })
    }

    /// The owner's agent.
    pub fn id(&self) -> &Id {
        &self.document.id
    }

    /// That agent first, its edges, and an agent with no cost at the far end of each.
    pub fn problem(&self) -> &Problem {
        &self.document.problem
    }

    /// Its addresses and its secret.
    pub fn contacts(&self) -> &Contacts {
        &self.contacts
    }

    /// The defaults, with the file's `silence` and `tolerance`.
    pub fn options(&self) -> PeerOptions {
        let default = PeerOptions::default();
        PeerOptions {
            silence: self.document.table.silence.unwrap_or(default.silence),
            tolerance: self.document.settings.tolerance.unwrap_or(default.tolerance),
            ..default
        }
    }

    /// What was ignored or assumed while reading, or deserves a look.
    pub fn notes(&self) -> &[String] {
        &self.document.notes
    }

    /// Finds what [`join`](Self::join) would refuse, short of listening.
    pub fn check(&self) -> Result<(), Error> {
        let peer = Peer::new(self.problem(), self.id(), &self.options(), Default::default());
        peer.map(drop).map_err(|error| located(&self.document, error))
    }

    /// Starts its agent.
    pub fn join(&self) -> Result<Member, Error> {
        Member::join(self.problem(), self.id(), &self.options(), &self.contacts)
            .map_err(|error| located(&self.document, error))
    }

    /// Replaces the keys that a `line` of JSON holds, here and in the `member` that this file started. They may be
    /// `edges`, `neighbours`, and any of the agent's but `id` and `dimension`. The file on disk stays as it is.
    ///
    /// After an error, nothing has changed. Errors point at line `number` of `<stdin>`.
    pub fn apply(&mut self, line: &[u8], number: usize, member: &mut Member) -> Result<(), Error> {
        let document = self.document.changed(line, number)?;
        let neighbours = neighbours(&document, &self.contacts.listen, self.contacts.transport)?;
        member.update(&document.problem, &neighbours).map_err(|error| located(&document, error))?;
        (self.document, self.contacts.neighbours) = (document, neighbours);
        Ok(())
    }
}

fn located(document: &PeerDocument, error: Error) -> Error {
    match error {
        Error::Problem(error) => document.locate(error).into(),
        other => other,
    }
}

fn with_port(text: &str) -> Result<Address, &'static str> {
    let address: Address = text.parse()?;
    if address.port == 0 { Err("this needs a port, as in \"127.0.0.1:7001\"") } else { Ok(address) }
}

fn own_address(document: &PeerDocument) -> Result<(Address, MeshTransport), FileError> {
    let (table, error) = (&document.table, |key, message| document.error_in_table(&[key], message));
    // Unlike an address that is called, this may stand for every interface.
    let listen = match table.listen.parse::<SocketAddr>() {
        Ok(own) if own.port() > 0 => Address { host: own.ip().to_string(), port: own.port() },
        _ => with_port(&table.listen).map_err(|message| error("listen", message.to_owned()))?,
    };
    let transport = match table.transport {
        Some("tcp") => MeshTransport::Tcp,
        Some(_) => MeshTransport::Zenoh,
        None => MeshTransport::for_address(&listen),
    };
    match (transport.check(&listen), table.transport) {
        (Ok(()), _) => Ok((listen, transport)),
        (Err(refusal), Some("tcp")) => Err(error("listen", refusal.to_string())),
        (Err(_), Some(_)) => Err(error("transport", GET_ZENOH.to_owned())),
        (Err(_), None) => {
            Err(error("listen", format!("{listen} is not on loopback, and {GET_ZENOH}")))
        }
    }
}

fn neighbours(
    document: &PeerDocument,
    listen: &Address,
    transport: MeshTransport,
) -> Result<HashMap<Id, Address>, FileError> {
    let parse = |text: &str| {
        let address = with_port(text)?;
        let is_implied = document.table.transport.is_none();
        if address == *listen {
            Err("this is the agent's own address".to_owned())
        } else if let Err(refusal) = transport.check(&address) {
            let advice = "to reach another host, listen on this host's own address or on 0.0.0.0";
            Err(format!("{refusal}; {}", if cfg!(feature = "zenoh") { advice } else { GET_ZENOH }))
        } else if is_implied && MeshTransport::for_address(&address) != transport {
            Err(String::from(
                "an agent that listens on loopback uses TCP, and this one uses Zenoh; \
                 have both listen on the host's own address, or give both `transport = \"zenoh\"`",
            ))
        } else {
            Ok(address)
        }
    };
    let neighbour = |(id, text): &(Id, String)| {
        let error =
            |message: String| document.error_in_table(&["neighbours", id.as_str()], message);
        Ok((id.clone(), parse(text).map_err(error)?))
    };
    document.table.neighbours.iter().map(neighbour).collect()
}
