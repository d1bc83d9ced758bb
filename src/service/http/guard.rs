//! Who may read and write over HTTP.

use std::net::{IpAddr, SocketAddr};

use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode};

use super::Refusal;
use super::tokens::{ReadTokenFlag, Token, TokenFlag};
use crate::Error;

const GIVE_TOKEN: &str = "start the daemon with `--token-file` or DISPATCHD_TOKEN";
/// A proxy on loopback passes on requests from anywhere.
const PROXY_HEADERS: [&str; 6] =
    ["forwarded", "via", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip"];

#[derive(clap::Args, Default)]
pub(crate) struct GuardFlags {
    #[command(flatten)]
    writing: TokenFlag,
    #[command(flatten)]
    reading: ReadTokenFlag,
}

enum Writers {
    /// Whoever is on this machine.
    Local,
    WithToken,
    /// Nobody, as there is no token and others can reach the address.
    Exposed,
    Shadow,
}

type Veto = Box<dyn Fn(Option<&str>, &[u8]) -> Option<String> + Send + Sync>;

pub(crate) struct Guard {
    writers: Writers,
    token: Option<Token>,
    /// With none, anyone may read.
    read_token: Option<Token>,
    pub(super) veto: Option<Veto>,
}

impl GuardFlags {
    pub fn guard(&self, http: SocketAddr, is_https: bool, is_shadow: bool) -> Result<Guard, Error> {
        let (token, read_token) = (self.writing.read()?, self.reading.read()?);
        let is_local = http.ip().to_canonical().is_loopback();
        if !is_local && !is_https && (token.is_some() || read_token.is_some()) {
            tracing::warn!(
                "tokens travel in clear to {http}; serve HTTPS with `--http-cert-file` and `--http-key-file`"
            );
        }
        let writers = match token {
            _ if is_shadow => Writers::Shadow,
            Some(_) => Writers::WithToken,
            None if is_local && read_token.is_some() => {
                return Err(Error::new(format!("those who may not read could still write; {GIVE_TOKEN}")));
            }
            None if is_local => Writers::Local,
            None => {
                tracing::warn!("HTTP on {http} only reads; for operator control and terminals, {GIVE_TOKEN}");
                Writers::Exposed
            }
        };
        Ok(Guard { writers, token, read_token, veto: None })
    }
}

fn unauthorized() -> Refusal {
    Refusal(StatusCode::UNAUTHORIZED, "the token is missing or wrong; send `Authorization: Bearer TOKEN`".into())
}

impl Guard {
    pub fn local(veto: Veto) -> Guard {
        Guard { writers: Writers::Local, token: None, read_token: None, veto: Some(veto) }
    }

    /// What a client that sends these headers has to do to write.
    pub(super) fn writes(&self, headers: &HeaderMap) -> &'static str {
        match self.writers {
            _ if self.why_off(headers).is_some() => "off",
            Writers::WithToken => "token",
            _ => "open",
        }
    }

    /// The same for a machine's events, which are open to a client that has brought a token for them.
    pub(super) fn writes_of_terminal(&self, headers: &HeaderMap, machine: &str) -> &'static str {
        match self.writes(headers) {
            "token" if self.has_token(headers, Some(machine)) => "open",
            writes => writes,
        }
    }

    /// The one for all writes, or that of this machine's terminal.
    fn has_token(&self, headers: &HeaderMap, machine: Option<&str>) -> bool {
        let Some((token, given)) = self.token.as_ref().zip(bearer(headers)) else { return false };
        token.is(given) || machine.is_some_and(|machine| token.of_terminal(machine).is(given))
    }

    pub(super) fn check_read(&self, headers: &HeaderMap, terminal: Option<&str>) -> Result<(), Refusal> {
        let is_reader = |token: &Token| bearer(headers).is_some_and(|given| token.is(given));
        let may_read = self.read_token.as_ref().is_none_or(is_reader) || self.has_token(headers, terminal);
        may_read.then_some(()).ok_or_else(unauthorized)
    }

    pub(super) fn check_origin(&self, headers: &HeaderMap) -> Result<(), Refusal> {
        let foreign = || Refusal(StatusCode::FORBIDDEN, "a page of another site may not write".into());
        self.is_same_origin(headers).then_some(()).ok_or_else(foreign)
    }

    pub(super) fn check_write(&self, headers: &HeaderMap, machine: Option<&str>) -> Result<(), Refusal> {
        if let Some(cause) = self.why_off(headers) {
            return Err(Refusal(StatusCode::FORBIDDEN, cause));
        }
        self.check_origin(headers)?;
        if self.token.is_some() && !self.has_token(headers, machine) {
            return Err(unauthorized());
        }
        // No form can send this type, and a script of another site only with a consent that is never given.
        let media_type = header(headers, "content-type").and_then(|value| value.split(';').next());
        match media_type.is_some_and(|it| it.trim().eq_ignore_ascii_case("application/json")) {
            true => Ok(()),
            false => Err(Refusal(StatusCode::UNSUPPORTED_MEDIA_TYPE, "send `Content-Type: application/json`".into())),
        }
    }

    fn why_off(&self, headers: &HeaderMap) -> Option<String> {
        let cause = match self.writers {
            Writers::WithToken => return None,
            Writers::Shadow => return Some("a shadow takes no writes; send them to the dispatcher in charge".into()),
            Writers::Exposed => "off loopback",
            Writers::Local if PROXY_HEADERS.iter().any(|&name| headers.contains_key(name)) => "through a proxy",
            // Another site can make its own name resolve to loopback, and is then the same origin.
            Writers::Local if !header(headers, "host").is_some_and(is_loopback) => "under another name than localhost",
            Writers::Local => return None,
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
            Some(_) if !matches!(self.writers, Writers::Local) => true,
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
            let guard = GuardFlags::default().guard(address.parse().unwrap(), false, false).unwrap();
            assert_eq!(guard.writes(&headers), writes, "{address}");
        }
    }
}
