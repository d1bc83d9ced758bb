//! Where a broker is, and who we are to it.

use std::fmt;
use std::net::SocketAddr;
use std::str::FromStr;

use crate::Error;

/// A broker's address: `mqtt://HOST[:PORT]` or `mqtts://HOST[:PORT]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Broker {
    host: String,
    port: u16,
    pub(crate) tls: bool,
}

impl Broker {
    /// A name or an address, without the brackets of IPv6.
    pub fn host(&self) -> &str {
        &self.host
    }

    /// 1883, or 8883 with TLS, unless one was given.
    pub fn port(&self) -> u16 {
        self.port
    }

    pub(crate) fn plain(address: SocketAddr) -> Broker {
        Broker { host: address.ip().to_string(), port: address.port(), tls: false }
    }
}

impl FromStr for Broker {
    type Err = Error;

    /// No error repeats the text, which may hold a password.
    fn from_str(text: &str) -> Result<Broker, Error> {
        const FORM: &str = "a broker is written mqtt://HOST:PORT or mqtts://HOST:PORT";
        if text.contains('@') {
            return Err(Error::new(
                "the broker's address is visible to other users, so it may not hold credentials; use \
                        `--username` with `--password-file` or DISPATCHD_PASSWORD",
            ));
        }
        let with_scheme = if text.contains("://") { text.to_owned() } else { format!("mqtt://{text}") };
        let url = url::Url::parse(&with_scheme).map_err(|cause| Error::new(format!("{FORM}: {cause}")))?;
        let (tls, usual_port) = match url.scheme() {
            "mqtt" | "tcp" => (false, 1883),
            "mqtts" | "ssl" => (true, 8883),
            _ => return Err(Error::new(FORM)),
        };
        let host =
            url.host_str().filter(|host| !host.is_empty() && url.path().len() <= 1).ok_or_else(|| Error::new(FORM))?;
        Ok(Broker { host: host.trim_matches(['[', ']']).to_owned(), port: url.port().unwrap_or(usual_port), tls })
    }
}

impl fmt::Display for Broker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (open, close) = if self.host.contains(':') { ("[", "]") } else { ("", "") };
        write!(f, "mqtt{}://{open}{}{close}:{}", if self.tls { "s" } else { "" }, self.host, self.port)
    }
}

/// Without `Debug`, so that it cannot end up in a log.
#[derive(Clone)]
pub(crate) struct Credentials {
    pub username: String,
    pub password: String,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_read_with_their_usual_ports() {
        for (text, read) in
            [("mqtts://hub", "mqtts://hub:8883"), ("hub:1", "mqtt://hub:1"), ("tcp://[::1]/", "mqtt://[::1]:1883")]
        {
            assert_eq!(text.parse::<Broker>().unwrap().to_string(), read);
        }
    }

    #[test]
    fn a_password_in_the_address_is_refused_unseen() {
        assert!(!"mqtt://me:hunter2@hub".parse::<Broker>().unwrap_err().to_string().contains("hunter2"));
        assert!("http://hub".parse::<Broker>().is_err());
    }
}
