//! `coordinator.json` and `node-N.json`.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::problem::Share;
use super::settings::{Settings, Survey};

#[derive(Deserialize)]
pub struct CoordinatorPart {
    pub ticket: Ticket,
    pub settings: Settings,
    pub survey: Survey,
    pub roster: Roster,
    pub partition: Partition,
}

#[derive(Deserialize)]
pub struct NodePart {
    pub ticket: Ticket,
    pub node: u32,
    pub shares: Vec<Share>,
    pub foreign: BTreeMap<u32, u32>,
}

#[derive(Deserialize)]
pub struct Ticket {
    pub run: u64,
    pub secret: [u8; 32],
    pub port: u16,
    pub post: Option<Post>,
    pub fingerprint: String,
    pub timeouts: Timeouts,
}

#[derive(Serialize, Deserialize)]
pub struct Timeouts {
    pub silence: Duration,
    pub start_up: Duration,
}

/// The addresses and credentials of a run over Zenoh.
#[derive(Serialize, Deserialize)]
pub struct Post {
    pub addresses: Vec<Address>,
    pub tls: Option<Credentials>,
}

#[derive(Serialize, Deserialize)]
pub struct Address {
    pub host: String,
    pub port: u16,
}

#[derive(Serialize, Deserialize)]
pub struct Credentials {
    pub authority: String,
    pub certificate: String,
    pub key: String,
}

#[derive(Serialize, Deserialize)]
pub struct Roster {
    pub ids: Vec<String>,
    pub dimensions: Vec<u32>,
    pub has_optimum: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Partition {
    pub blocks: Vec<Vec<u32>>,
}
