//! `dispatchd terminals`: the address of each machine's page, with its own token.

use std::path::PathBuf;
use std::process::ExitCode;

use encoding_rs::Encoding;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::check::read_plant;
use super::print;
use super::table::aligned;
use crate::Error;
use crate::service::http::TokenFlag;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The plant file
    #[arg(env = "DISPATCHD_PLANT")]
    plant: PathBuf,
    /// [default: the manual ones]
    #[arg(value_name = "MACHINE")]
    machines: Vec<String>,
    /// Where tablets reach the daemon: HOST:PORT, or a URL such as https://dispatch.example:8383
    #[arg(long, env = "DISPATCHD_HTTP", default_value = "127.0.0.1:8383", value_name = "ADDR", value_parser = base_url)]
    http: String,
    #[command(flatten)]
    token: TokenFlag,
}

/// Without a last slash. A port alone means loopback.
pub(super) fn base_url(text: &str) -> Result<String, String> {
    let address = super::run::address(text).map_or(text.to_owned(), |it| it.to_string());
    let url = if address.contains("://") { address } else { format!("http://{address}") };
    match url::Url::parse(&url) {
        Ok(url)
            if ["http", "https"].contains(&url.scheme()) && url.username().is_empty() && url.password().is_none() =>
        {
            Ok(url[..url::Position::AfterPath].trim_end_matches('/').into())
        }
        _ => Err("write a host and a port, as in 127.0.0.1:8383 or https://dispatch.example:8383".into()),
    }
}

pub(crate) fn run(args: &Args, encoding: Option<&'static Encoding>) -> Result<ExitCode, Error> {
    let (plant, token) = (read_plant(&args.plant, encoding)?, args.token.read()?);
    let named =
        args.machines.iter().map(|id| plant.machine_named(id).ok_or_else(|| Error::new(plant.unknown_machine(id))));
    let machines =
        if args.machines.is_empty() { plant.manual_machines.clone() } else { named.collect::<Result<_, _>>()? };
    if machines.is_empty() {
        return Err(Error::at(&args.plant, "no machine has `manual = true`; name the machines after the file"));
    }
    let row = |machine: usize| {
        let id = &plant.machines[machine].id;
        // A browser sends no fragment to the server, so the token is in no log.
        let fragment = token.as_ref().map(|it| format!("#token={}", it.of_terminal(id).text())).unwrap_or_default();
        vec![id.to_string(), format!("{}/terminal/{}{fragment}", args.http, utf8_percent_encode(id, ESCAPED))]
    };
    print(aligned(&Vec::from_iter(machines.into_iter().map(row))).trim_end()).map(|()| ExitCode::SUCCESS)
}
