//! A Zenoh session that listens and connects only where it is told.

use std::time::Duration;

use ::zenoh::{Config, Session, Wait};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;

use super::error::failed;
use crate::error::RunError;
use crate::peers::PeerConfig;

/// Listens at the configuration's address `own`, and keeps connecting to those at `callees`.
pub fn open(
    peers: &PeerConfig,
    own: usize,
    callees: impl Iterator<Item = usize>,
    patience: Duration,
) -> Result<Session, RunError> {
    let scheme = if peers.tls.is_some() { "tls" } else { "tcp" };
    let endpoint =
        |place: usize| peers.addresses.get(place).map(|address| format!("{scheme}/{address}"));
    let listen: Vec<_> = endpoint(own).into_iter().collect();
    // A stalled connection is dropped early. Sending on it holds up the others' heartbeats, and a
    // new one comes up sooner than TCP retries an old one.
    let lease = (patience / 4).max(Duration::from_secs(1));
    let mut settings = json!({
        "mode": "peer",
        "scouting": { "multicast": { "enabled": false }, "gossip": { "enabled": false } },
        "listen": { "endpoints": listen },
        "connect": {
            "endpoints": callees.filter_map(endpoint).collect::<Vec<_>>(),
            "retry": { "period_init_ms": 50, "period_max_ms": 250, "period_increase_factor": 2 },
        },
        "open": { "return_conditions": { "connect_scouted": false, "declares": false } },
        "transport": { "link": { "tx": {
            "lease": lease.as_millis() as u64,
            "queue": { "congestion_control": { "block": { "wait_before_close": lease.as_micros() as u64 } } },
        } } },
    });
    if let Some(tls) = &peers.tls {
        let [authority, certificate, key] =
            [&tls.authority, &tls.certificate, &tls.key].map(|pem| BASE64_STANDARD.encode(pem));
        settings["transport"]["link"]["tls"] = json!({
            "enable_mtls": true,
            "verify_name_on_connect": true,
            "root_ca_certificate_base64": authority,
            "listen_certificate_base64": certificate,
            "listen_private_key_base64": key,
            "connect_certificate_base64": certificate,
            "connect_private_key_base64": key,
        });
    }
    // A parser's error could quote the key, so it is not passed on.
    let config = Config::from_json5(&settings.to_string())
        .map_err(|_| failed("configure Zenoh")("the part's addresses are not valid".into()))?;
    ::zenoh::open(config).wait().map_err(failed(&format!("listen on {}", listen.concat())))
}
