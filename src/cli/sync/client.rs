//! A running daemon, over HTTP or HTTPS.

use std::path::PathBuf;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde_json::Value;
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Body, RequestBuilder};

use crate::Error;
use crate::bus::tls;
use crate::cli::terminals::base_url;
use crate::model::shorten;
use crate::service::http::{Token, TokenFlag};

const PATIENCE: Duration = Duration::from_secs(120);
const LARGEST_ANSWER: u64 = 1 << 30;

#[derive(clap::Args)]
pub(super) struct Address {
    /// Where the daemon serves HTTP: HOST:PORT, or a URL such as https://dispatch.example:8383
    #[arg(long, env = "DISPATCHD_HTTP", default_value = "127.0.0.1:8383", value_name = "ADDR", value_parser = base_url)]
    http: String,
    #[command(flatten)]
    token: TokenFlag,
    /// Trust the CA certificates in this PEM file instead of the system's
    #[arg(long, value_name = "FILE", help_heading = "Access")]
    ca_file: Option<PathBuf>,
}

pub(super) struct Client {
    agent: Agent,
    base: String,
    token: Option<Token>,
}

impl Client {
    pub fn new(Address { http, token, ca_file }: &Address) -> Result<Client, Error> {
        let trusted = match ca_file {
            Some(path) => tls::certificates(path)?,
            None if http.starts_with("https") => rustls_native_certs::load_native_certs().certs,
            None => Vec::new(),
        };
        let trusted = Vec::from_iter(trusted.iter().map(|it| Certificate::from_der(it).to_owned()));
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(tls::provider())
            .root_certs(RootCerts::new_with_certs(&trusted));
        // A token goes to the daemon, and to no proxy or other address.
        let config = Agent::config_builder().proxy(None).max_redirects(0).http_status_as_error(false);
        let agent = config.timeout_global(Some(PATIENCE)).tls_config(tls.build()).build().into();
        Ok(Client { agent, base: http.clone(), token: token.read()? })
    }

    fn signed<Kind>(&self, request: RequestBuilder<Kind>) -> RequestBuilder<Kind> {
        self.token
            .iter()
            .fold(request, |request, token| request.header("Authorization", format!("Bearer {}", token.text())))
    }

    pub fn get<T: DeserializeOwned>(&self, path: &str, query: &[(&str, &str)]) -> Result<T, Error> {
        self.answer(
            path,
            self.signed(self.agent.get(format!("{}{path}", self.base))).query_pairs(query.iter().copied()).call(),
        )
    }

    pub fn post<T: DeserializeOwned>(&self, path: &str, json: &str) -> Result<T, Error> {
        self.answer(
            path,
            self.signed(self.agent.post(format!("{}{path}", self.base))).content_type("application/json").send(json),
        )
    }

    fn answer<T: DeserializeOwned>(
        &self,
        path: &str,
        response: Result<ureq::http::Response<Body>, ureq::Error>,
    ) -> Result<T, Error> {
        let failed = |cause: &dyn std::fmt::Display| Error::new(format!("{}{path}: {cause}", self.base));
        let mut response = response.map_err(|cause| {
            failed(&format!("{cause}; `--http` says where the daemon is, and whether it has https://"))
        })?;
        let text =
            response.body_mut().with_config().limit(LARGEST_ANSWER).read_to_string().map_err(|cause| failed(&cause))?;
        match response.status().as_u16() {
            200 => {
                serde_json::from_str(&text).map_err(|cause| failed(&format!("this is no dispatchd's answer: {cause}")))
            }
            401 => {
                Err(failed(&"the token is missing or wrong; give the daemon's with `--token-file` or DISPATCHD_TOKEN"))
            }
            status => {
                let said: Value = serde_json::from_str(&text).unwrap_or_default();
                Err(failed(
                    &said["message"]
                        .as_str()
                        .map_or_else(|| format!("status {status} {}", shorten(&text)), str::to_owned),
                ))
            }
        }
    }
}
