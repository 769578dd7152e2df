//! Certificates from an authority that is made for one run, and whose key is then thrown away.

use std::net::{TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::time::Duration;

use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DnType, ExtendedKeyUsagePurpose, IsCa,
    KeyPair,
};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName};
use rustls::{ClientConfig, ClientConnection, RootCertStore};

use crate::error::RunError;
use crate::peers::{Address, Credentials, PeerConfig};

/// One for each of `addresses`, with certificates from a new authority if `encrypted`.
pub fn peer_configs(addresses: &[Address], encrypted: bool) -> Result<Vec<PeerConfig>, RunError> {
    let mut credentials = if encrypted { certify(addresses)? } else { Vec::new() }.into_iter();
    let config = |_| PeerConfig { addresses: addresses.to_vec(), tls: credentials.next() };
    Ok(addresses.iter().map(config).collect())
}

/// Credentials for each of `addresses`. They do not expire, since robots' clocks are often wrong.
fn certify(addresses: &[Address]) -> Result<Vec<Credentials>, RunError> {
    let issue = || {
        let mut root = CertificateParams::default();
        root.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
        root.distinguished_name.push(DnType::CommonName, "edgepact run");
        let authority = CertifiedIssuer::self_signed(root, KeyPair::generate()?)?;
        let credentials = |address: &Address| {
            let (mut leaf, key) =
                (CertificateParams::new([address.host.clone()])?, KeyPair::generate()?);
            leaf.not_before = rcgen::date_time_ymd(1970, 1, 1);
            leaf.extended_key_usages =
                vec![ExtendedKeyUsagePurpose::ServerAuth, ExtendedKeyUsagePurpose::ClientAuth];
            Ok(Credentials {
                authority: authority.pem(),
                certificate: leaf.signed_by(&key, &authority)?.pem(),
                key: key.serialize_pem(),
            })
        };
        addresses.iter().map(credentials).collect::<Result<_, rcgen::Error>>()
    };
    issue().map_err(|error| RunError::io("make certificates")(std::io::Error::other(error)))
}

/// Whether something answers at the configuration's address `place` with a certificate that is not this run's.
pub fn is_foreign(peers: &PeerConfig, place: usize, patience: Duration) -> bool {
    let verdict = || {
        let Address { host, port } = peers.addresses.get(place)?;
        let mut roots = RootCertStore::empty();
        roots
            .add(CertificateDer::from_pem_slice(peers.tls.as_ref()?.authority.as_bytes()).ok()?)
            .ok()?;
        #[allow(deprecated, reason = "Zenoh uses this provider, and the probe sends no data")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let config = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .ok()?;
        let config = Arc::new(config.with_root_certificates(roots).with_no_client_auth());
        let mut client =
            ClientConnection::new(config, ServerName::try_from(host.clone()).ok()?).ok()?;
        let mut socket = (host.as_str(), *port)
            .to_socket_addrs()
            .ok()?
            .find_map(|address| TcpStream::connect_timeout(&address, patience).ok())?;
        socket.set_read_timeout(Some(patience)).ok()?;
        let error = client.complete_io(&mut socket).err()?;
        Some(matches!(error.get_ref()?.downcast_ref()?, rustls::Error::InvalidCertificate(_)))
    };
    verdict().unwrap_or(false)
}
