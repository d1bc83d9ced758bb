//! Where a cluster is, and what a plant's streams are called on it.

use std::fmt;
use std::str::FromStr;

const USUAL_PORT: u16 = 4222;
/// A stream's name is also that of a folder on the server.
const LONGEST_TOKEN: usize = 120;
const SHADOW: &str = "shadow-";

/// `nats://HOST[:PORT][,HOST[:PORT]…][/PLANT[/shadow]]`, or the same with `tls://`.
#[derive(Clone, Debug)]
pub(crate) struct Address {
    servers: Vec<String>,
    pub tls: bool,
    pub home: Option<Home>,
}

impl Address {
    /// Whether this is meant as an address rather than as a path.
    pub fn is_meant(text: &str) -> bool {
        text.contains("://")
    }

    pub(super) fn servers(&self) -> Vec<String> {
        self.servers.iter().map(|server| format!("{}://{server}", self.scheme())).collect()
    }

    fn scheme(&self) -> &'static str {
        if self.tls { "tls" } else { "nats" }
    }
}

impl FromStr for Address {
    type Err = String;

    /// No error repeats the text, which may hold a password.
    fn from_str(text: &str) -> Result<Address, String> {
        const FORM: &str = "a NATS cluster is written nats://HOST:PORT,HOST:PORT or tls://HOST:PORT,HOST:PORT";
        if text.contains('@') {
            return Err("the cluster's address is visible to other users, so it may not hold credentials; use \
                        `--nats-username` with `--nats-password-file`, or `--nats-creds-file`"
                .into());
        }
        let (scheme, rest) = text.split_once("://").filter(|it| matches!(it.0, "nats" | "tls")).ok_or(FORM)?;
        let rest = rest.replace(&format!("{scheme}://"), "");
        if rest.contains("://") {
            return Err(format!("{FORM}, with the same scheme for all servers"));
        }
        let (servers, path) = rest.split_once('/').unwrap_or((&rest, ""));
        let server = |text: &str| {
            let url =
                url::Url::parse(&format!("nats://{}", text.trim())).map_err(|cause| format!("{FORM}: {cause}"))?;
            let host = url.host_str().filter(|_| url.query().is_none() && url.fragment().is_none()).ok_or(FORM)?;
            Ok(format!("{host}:{}", url.port().unwrap_or(USUAL_PORT)))
        };
        let servers = servers.split(',').map(server).collect::<Result<_, String>>()?;
        let plant = |name: &str| percent_encoding::percent_decode_str(name).decode_utf8_lossy().into_owned();
        let home = match path.trim_end_matches('/').split('/').collect::<Vec<_>>()[..] {
            [""] => None,
            [name] => Some(Home::of(&plant(name), false)),
            [name, "shadow"] => Some(Home::of(&plant(name), true)),
            _ => return Err("only /PLANT or /PLANT/shadow may follow the servers; write a / in a name as %2F".into()),
        };
        Ok(Address { servers, tls: scheme == "tls", home })
    }
}

/// The servers alone.
impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}", self.scheme(), self.servers.join(","))
    }
}

/// Whose streams are meant: a plant's, or its shadow's.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Home {
    token: String,
    pub(super) is_shadow: bool,
}

impl Home {
    pub fn of(plant: &str, is_shadow: bool) -> Home {
        let escaped = |byte: u8| match byte.is_ascii_alphanumeric() || byte == b'-' {
            true => char::from(byte).to_string(),
            false => format!("_{byte:02X}"),
        };
        let mut token: String = plant.bytes().map(escaped).collect();
        if token.len() > LONGEST_TOKEN {
            token.truncate(LONGEST_TOKEN);
            token += &format!("--{:08x}", crc32fast::hash(plant.as_bytes()));
        }
        Home { token, is_shadow }
    }

    pub(super) fn of_journal(stream: &str) -> Option<Home> {
        let (kind, token) = stream.strip_prefix("dispatchd_")?.split_once('_')?;
        let is_shadow = kind.strip_suffix("journal")? == SHADOW;
        Some(Home { token: token.to_owned(), is_shadow }).filter(|home| home.stream("journal") == stream)
    }

    pub(super) fn stream(&self, kind: &str) -> String {
        format!("dispatchd_{}{kind}_{}", if self.is_shadow { SHADOW } else { "" }, self.token)
    }

    /// What all subjects of that stream begin with.
    pub(super) fn subjects(&self, kind: &str) -> String {
        format!("dispatchd.{}.{}{kind}", self.token, if self.is_shadow { SHADOW } else { "" })
    }
}

/// As it is written after the servers.
impl fmt::Display for Home {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.token.replace('_', "%").replace("%5F", "_").replace("%2E", ".");
        write!(f, "/{name}{}", if self.is_shadow { "/shadow" } else { "" })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_read_with_several_servers_and_a_plant() {
        for (text, servers, home) in [
            ("nats://a", "nats://a:4222", None),
            ("nats://a:1, nats://b,[::1]:3/", "nats://a:1,b:4222,[::1]:3", None),
            ("tls://a,b/Hall 2%2Fx", "tls://a:4222,b:4222", Some(Home::of("Hall 2/x", false))),
            ("nats://a/shadow/shadow", "nats://a:4222", Some(Home::of("shadow", true))),
        ] {
            let address: Address = text.parse().unwrap();
            assert_eq!((address.to_string().as_str(), address.home), (servers, home));
        }
    }

    #[test]
    fn bad_addresses_are_refused_without_being_repeated() {
        for text in ["nats://me:hunter2@a", "http://a", "nats://", "nats://a,", "nats://a:hunter2", "nats://a,tls://b"]
        {
            assert!(!text.parse::<Address>().unwrap_err().contains("hunter2"), "{text}");
        }
        assert!("nats://a/b/c".parse::<Address>().unwrap_err().contains("%2F"));
    }

    #[test]
    fn any_plant_name_gives_streams_of_its_own() {
        let home = Home::of("a.b *>_ä", true);
        assert_eq!(home.stream("journal"), "dispatchd_shadow-journal_a_2Eb_20_2A_3E_5F_C3_A4");
        assert_eq!(home.subjects("lease"), "dispatchd.a_2Eb_20_2A_3E_5F_C3_A4.shadow-lease");
        assert_eq!(format!("nats://a{home}").parse::<Address>().unwrap().home.as_ref(), Some(&home));
        assert_eq!(Home::of_journal(&home.stream("lease")), None);
        assert_eq!(Home::of_journal(&home.stream("journal")), Some(home));
        let [one, other] = ["1", "2"].map(|end| Home::of(&("ä".repeat(120) + end), false).stream("journal"));
        assert!(one != other && one.len() < 200);
    }
}
