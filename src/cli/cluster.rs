//! The flags for reaching a NATS cluster, which `run`, `replay` and `copy` share.

use std::path::{Path, PathBuf};

use crate::Error;
use crate::bus::tls::TlsFiles;
use crate::formats::text::{read_secret, read_secret_line};
use crate::journal::nats::{Access, Address, Login};

const PASSWORD_VARIABLE: &str = "DISPATCHD_NATS_PASSWORD";

#[derive(clap::Args)]
#[command(next_help_heading = "NATS")]
pub(super) struct ClusterFlags {
    /// The login at the NATS cluster
    #[arg(long, env = "DISPATCHD_NATS_USERNAME", value_name = "NAME")]
    nats_username: Option<String>,
    /// A file with the password, or without a login the token, on its first line [default: DISPATCHD_NATS_PASSWORD]
    #[arg(long, env = "DISPATCHD_NATS_PASSWORD_FILE", value_name = "FILE")]
    nats_password_file: Option<PathBuf>,
    /// A .creds file with a JWT and its seed, or a file with an NKey seed alone
    #[arg(long, env = "DISPATCHD_NATS_CREDS_FILE", value_name = "FILE")]
    #[arg(conflicts_with_all = ["nats_username", "nats_password_file"])]
    nats_creds_file: Option<PathBuf>,
    /// Demand TLS, and trust the CA certificates in this PEM file instead of the system's
    #[arg(long, env = "DISPATCHD_NATS_CA_FILE", value_name = "FILE")]
    nats_ca_file: Option<PathBuf>,
    /// Present the client certificate in this PEM file
    #[arg(long, env = "DISPATCHD_NATS_CERT_FILE", value_name = "FILE", requires = "nats_key_file")]
    nats_cert_file: Option<PathBuf>,
    /// The client certificate's unencrypted private key, in PEM
    #[arg(long, env = "DISPATCHD_NATS_KEY_FILE", value_name = "FILE", requires = "nats_cert_file")]
    nats_key_file: Option<PathBuf>,
    /// How many servers keep a stream that has to be created [default: 3 in a cluster, or else 1]
    #[arg(long, env = "DISPATCHD_NATS_REPLICAS", value_name = "N", value_parser = clap::value_parser!(u8).range(1..=5))]
    nats_replicas: Option<u8>,
}

impl ClusterFlags {
    /// None if `state` is a path.
    pub fn access(&self, state: &Path) -> Result<Option<Access>, Error> {
        let Some(text) = Some(state.to_string_lossy()).filter(|text| Address::is_meant(text)) else { return Ok(None) };
        let address: Address = text.parse().map_err(Error::new)?;
        let files = TlsFiles {
            ca_file: self.nats_ca_file.clone(),
            cert_file: self.nats_cert_file.clone(),
            key_file: self.nats_key_file.clone(),
        };
        let tls = (address.tls || files.any_given()).then(|| files.load_for("the cluster's with `--nats-ca-file`"));
        let access = Access { address, login: self.login()?, tls: tls.transpose()?, replicas: self.nats_replicas };
        access.check().map(|()| Some(access))
    }

    fn login(&self) -> Result<Login, Error> {
        if let Some(path) = &self.nats_creds_file {
            let text = read_secret(path)?;
            let is_seed = text.trim().starts_with("SU") && text.trim().bytes().all(|byte| byte.is_ascii_alphanumeric());
            return Ok(if is_seed { Login::Seed(text.trim().to_owned()) } else { Login::Credentials(text) });
        }
        let password = match &self.nats_password_file {
            Some(path) => Some(read_secret_line(path, "password")?),
            None => std::env::var(PASSWORD_VARIABLE).ok().filter(|password| !password.is_empty()),
        };
        match (self.nats_username.clone(), password) {
            (Some(username), Some(password)) => Ok(Login::Password { username, password }),
            (Some(_), None) => {
                Err(Error::new(format!("`--nats-username` needs `--nats-password-file` or {PASSWORD_VARIABLE}")))
            }
            (None, token) => Ok(token.map_or(Login::Anonymous, Login::Token)),
        }
    }
}
