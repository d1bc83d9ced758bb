//! TLS settings for `mqtts://`, NATS and HTTPS.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ClientConfig, RootCertStore, ServerConfig};

use crate::Error;

#[derive(Clone, Debug, Default, clap::Args)]
pub(crate) struct TlsFiles {
    /// Trust the CA certificates in this PEM file instead of the system's
    #[arg(long, env = "DISPATCHD_CA_FILE", value_name = "FILE")]
    pub ca_file: Option<PathBuf>,
    /// Present the client certificate in this PEM file
    #[arg(long, env = "DISPATCHD_CERT_FILE", value_name = "FILE", requires = "key_file")]
    pub cert_file: Option<PathBuf>,
    /// The client certificate's unencrypted private key, in PEM
    #[arg(long, env = "DISPATCHD_KEY_FILE", value_name = "FILE", requires = "cert_file")]
    pub key_file: Option<PathBuf>,
}

impl TlsFiles {
    pub fn any_given(&self) -> bool {
        self.ca_file.is_some() || self.cert_file.is_some()
    }

    pub fn load(&self) -> Result<Arc<ClientConfig>, Error> {
        self.load_for("the broker's with `--ca-file`")
    }

    /// `remedy` says whose CA to name, and how.
    pub fn load_for(&self, remedy: &str) -> Result<Arc<ClientConfig>, Error> {
        let mut roots = RootCertStore::empty();
        match &self.ca_file {
            Some(path) => {
                for certificate in certificates(path)? {
                    roots
                        .add(certificate)
                        .map_err(|cause| Error::at(path, format!("is no usable CA certificate: {cause}")))?;
                }
            }
            None if roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs).0 == 0 => {
                return Err(Error::new(format!("this system has no CA certificates; name {remedy}")));
            }
            None => {}
        }
        let builder = ClientConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .map_err(unavailable)?
            .with_root_certificates(roots);
        let (Some(cert_file), Some(key_file)) = (&self.cert_file, &self.key_file) else {
            return Ok(Arc::new(builder.with_no_client_auth()));
        };
        let config = builder.with_client_auth_cert(certificates(cert_file)?, private_key(key_file)?);
        config.map(Arc::new).map_err(|cause| misfit(cert_file, &cause))
    }
}

pub(crate) fn server_config(cert_file: &Path, key_file: &Path) -> Result<Arc<ServerConfig>, Error> {
    let builder = ServerConfig::builder_with_provider(provider()).with_safe_default_protocol_versions();
    let config = builder
        .map_err(unavailable)?
        .with_no_client_auth()
        .with_single_cert(certificates(cert_file)?, private_key(key_file)?);
    config.map(Arc::new).map_err(|cause| misfit(cert_file, &cause))
}

#[allow(deprecated, reason = "the provider with post-quantum key exchange needs cmake to build")]
pub(crate) fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

fn unavailable(cause: rustls::Error) -> Error {
    Error::new(format!("TLS is unavailable: {cause}"))
}

fn misfit(cert_file: &Path, cause: &rustls::Error) -> Error {
    Error::at(cert_file, format!("cannot be used with its key: {cause}"))
}

fn private_key(path: &Path) -> Result<PrivateKeyDer<'static>, Error> {
    PrivateKeyDer::from_pem_slice(pem(path)?.as_bytes())
        .map_err(|_| Error::at(path, "holds no unencrypted private key in PEM"))
}

fn pem(path: &Path) -> Result<String, Error> {
    let bytes = std::fs::read(path).map_err(|cause| Error::at(path, cause))?;
    Ok(encoding_rs::UTF_8.decode(&bytes).0.into_owned())
}

pub(crate) fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, Error> {
    let found: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(pem(path)?.as_bytes()).collect();
    found.ok().filter(|found| !found.is_empty()).ok_or_else(|| Error::at(path, "holds no certificate in PEM"))
}
