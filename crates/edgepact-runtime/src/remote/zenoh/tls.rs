//! Certificates from an authority that is made for one run, and whose key is then thrown away.

use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DnType, ExtendedKeyUsagePurpose, IsCa,
    KeyPair,
};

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
