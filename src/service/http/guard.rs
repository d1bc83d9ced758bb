//! Who may write over HTTP.

use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;
use std::sync::Arc;

use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode};
use subtle::ConstantTimeEq;

use super::control::Refusal;
use crate::Error;
use crate::formats::text;

const TOKEN_VARIABLE: &str = "DISPATCHD_TOKEN";
const GIVE_TOKEN: &str = "start the daemon with `--token-file` or DISPATCHD_TOKEN";
/// A proxy on loopback passes on requests from anywhere.
const PROXY_HEADERS: [&str; 6] =
    ["forwarded", "via", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip"];

#[derive(clap::Args)]
pub(crate) struct GuardFlags {
    /// A file whose first line is the token that writes over HTTP must bring [default: DISPATCHD_TOKEN]
    #[arg(long, env = "DISPATCHD_TOKEN_FILE", value_name = "FILE", help_heading = "Access")]
    token_file: Option<PathBuf>,
}

/// It has no `Debug`, so that the token cannot get into a log.
#[derive(Clone, Default)]
pub(crate) enum Guard {
    /// Whoever is on this machine may write.
    #[default]
    Local,
    Token(Arc<str>),
    /// Nobody may, as there is no token and others can reach the address.
    Exposed,
    Shadow,
}

impl GuardFlags {
    pub fn guard(&self, http: SocketAddr, is_shadow: bool) -> Result<Guard, Error> {
        let token = match &self.token_file {
            Some(path) => Some(text::read_secret_line(path, "token")?),
            None => std::env::var_os(TOKEN_VARIABLE).map(|token| token.to_string_lossy().into_owned()),
        };
        match token.as_deref().filter(|token| !token.is_empty()).map(str::trim) {
            Some(token) if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) => {
                let cause = "a token has only ASCII letters, digits and punctuation, as it goes into an HTTP header";
                Err(match &self.token_file {
                    Some(path) => Error::at(path, cause),
                    None => Error::new(format!("{TOKEN_VARIABLE}: {cause}")),
                })
            }
            _ if is_shadow => Ok(Guard::Shadow),
            Some(token) => Ok(Guard::Token(token.into())),
            None if http.ip().to_canonical().is_loopback() => Ok(Guard::Local),
            None => {
                tracing::warn!("HTTP on {http} only reads; for operator control, {GIVE_TOKEN}");
                Ok(Guard::Exposed)
            }
        }
    }
}

impl Guard {
    /// What a client that sends these headers has to do to write.
    pub(super) fn writes(&self, headers: &HeaderMap) -> &'static str {
        match self {
            _ if self.why_off(headers).is_some() => "off",
            Guard::Token(_) => "token",
            _ => "open",
        }
    }

    pub(super) fn check(&self, headers: &HeaderMap) -> Result<(), Refusal> {
        if let Some(cause) = self.why_off(headers) {
            return Err(Refusal(StatusCode::FORBIDDEN, cause));
        }
        if !self.is_same_origin(headers) {
            return Err(Refusal(StatusCode::FORBIDDEN, "a page of another site may not write".into()));
        }
        if let Guard::Token(token) = self
            && !bearer(headers).is_some_and(|given| given.as_bytes().ct_eq(token.as_bytes()).into())
        {
            let cause = "the token is missing or wrong; send `Authorization: Bearer TOKEN`";
            return Err(Refusal(StatusCode::UNAUTHORIZED, cause.into()));
        }
        // No form can send this type, and a script of another site only with a consent that is never given.
        let media_type = header(headers, "content-type").and_then(|value| value.split(';').next());
        match media_type.is_some_and(|it| it.trim().eq_ignore_ascii_case("application/json")) {
            true => Ok(()),
            false => Err(Refusal(StatusCode::UNSUPPORTED_MEDIA_TYPE, "send `Content-Type: application/json`".into())),
        }
    }

    fn why_off(&self, headers: &HeaderMap) -> Option<String> {
        let cause = match self {
            Guard::Token(_) => return None,
            Guard::Shadow => return Some("a shadow takes no writes; send them to the dispatcher in charge".into()),
            Guard::Exposed => "off loopback",
            Guard::Local if PROXY_HEADERS.iter().any(|&name| headers.contains_key(name)) => "through a proxy",
            // Another site can make its own name resolve to loopback, and is then the same origin.
            Guard::Local if !header(headers, "host").is_some_and(is_loopback) => "under another name than localhost",
            Guard::Local => return None,
        };
        Some(format!("writes {cause} need a token: {GIVE_TOKEN}"))
    }

    /// True for a client that is no browser, which sends neither header.
    fn is_same_origin(&self, headers: &HeaderMap) -> bool {
        let matches_host = || {
            let origin = header(headers, "origin").and_then(|origin| origin.split_once("://"));
            let mut hosts = ["host", "x-forwarded-host"].into_iter().filter_map(|name| header(headers, name));
            origin.is_some_and(|(_, origin)| hosts.any(|host| host.eq_ignore_ascii_case(origin)))
        };
        match header(headers, "sec-fetch-site") {
            Some(site) if site != "same-origin" && site != "none" => false,
            // A proxy may have rewritten the host. Without a token, that is the only sign of it.
            Some(_) if matches!(self, Guard::Token(_)) => true,
            _ => !headers.contains_key("origin") || matches_host(),
        }
    }
}

fn header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

fn bearer(headers: &HeaderMap) -> Option<&str> {
    let (scheme, token) = header(headers, "authorization")?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then_some(token.trim())
}

fn is_loopback(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let name = authority.host().trim_matches(['[', ']']);
        name.eq_ignore_ascii_case("localhost") || name.parse::<IpAddr>().is_ok_and(|it| it.to_canonical().is_loopback())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn off_loopback_writes_are_off_without_a_token() {
        let headers = HeaderMap::from_iter([(axum::http::header::HOST, "localhost".parse().unwrap())]);
        for (address, writes) in [("0.0.0.0:1", "off"), ("[::]:1", "off"), ("192.0.2.1:1", "off"), ("[::1]:1", "open")]
        {
            let guard = GuardFlags { token_file: None }.guard(address.parse().unwrap(), false).unwrap();
            assert_eq!(guard.writes(&headers), writes, "{address}");
        }
    }
}
