//! The `dispatchd` command. Results go to stdout, and logs to stderr.

mod check;
mod cluster;
mod copy;
mod examples;
mod import;
mod init;
mod level;
mod output;
mod plan;
mod replay;
mod report;
mod run;
mod schema;
mod sheet_flags;
mod signals;
mod sync;
mod table;
mod terminals;
mod tips;

use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand, ValueEnum};
use encoding_rs::Encoding;
use tracing_subscriber::EnvFilter;

use crate::Error;
use crate::journal::nats::Address;
use crate::journal::{Folder, repair};
use crate::model::{Plant, Time, When};
use crate::service::runtime::wall_clock;

/// The command ran, and found something amiss.
const FINDING: u8 = 1;
const BAD_INPUT: u8 = 2;

/// A live shop-floor dispatcher: MQTT events in, machine assignments out.
#[derive(Parser)]
#[command(name = "dispatchd", version, after_help = examples::ALL)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// The encoding of input files, such as windows-1250 [default: told from the content]
    #[arg(long, global = true, env = "DISPATCHD_ENCODING", value_parser = encoding, help_heading = "General")]
    encoding: Option<&'static Encoding>,
    /// How logs are written
    #[arg(long, global = true, env = "DISPATCHD_LOG_FORMAT", default_value = "text", help_heading = "General")]
    log_format: LogFormat,
    /// The least level that is logged; debug shows every assignment and rejection
    #[arg(long, global = true, env = "DISPATCHD_LOG_LEVEL", default_value = "info", help_heading = "General")]
    log_level: tracing::Level,
}

#[derive(Subcommand)]
enum Command {
    /// Write a starter plant and orders for it
    #[command(after_help = examples::INIT)]
    Init(init::Args),
    /// Dispatch a plant over MQTT
    #[command(after_help = examples::RUN)]
    Run(Box<run::Args>),
    /// Check a plant file, and orders or sample messages for it
    #[command(after_help = examples::CHECK)]
    Check(check::Args),
    /// Schedule a plant's orders, or a benchmark file
    #[command(after_help = examples::PLAN)]
    Plan(plan::Args),
    /// Find the least-cost extra capacity that finishes the orders by a deadline
    #[command(after_help = examples::LEVEL)]
    Level(Box<level::Args>),
    /// Decide a journal again, or check traffic that others recorded
    #[command(after_help = examples::REPLAY)]
    Replay(Box<replay::Args>),
    /// Turn an ERP's export, a production log, a benchmark file or a LIF layout into a plant and orders
    #[command(after_help = examples::IMPORT)]
    Import(Box<import::Args>),
    /// Bring a running daemon's orders in line with an ERP's export
    #[command(after_help = examples::SYNC)]
    Sync(Box<sync::Args>),
    /// Print the address of each manual machine's terminal, with its token
    #[command(after_help = examples::TERMINALS)]
    Terminals(terminals::Args),
    /// Tell what a day or shift did
    #[command(after_help = examples::REPORT)]
    Report(Box<report::Args>),
    /// Print the JSON Schema of a file or message
    #[command(after_help = examples::SCHEMA)]
    Schema(schema::Args),
    /// Copy a journal from a state folder to NATS, or from NATS to a folder
    #[command(after_help = examples::COPY)]
    Copy(Box<copy::Args>),
    /// Make a damaged journal start again, from its last sound epoch
    #[command(after_help = examples::REPAIR)]
    Repair {
        /// The state folder
        state: PathBuf,
    },
    /// Print a script that completes commands and flags in a shell
    #[command(after_help = examples::COMPLETIONS)]
    Completions { shell: clap_complete::Shell },
}

#[derive(Clone, Copy, ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

fn encoding(label: &str) -> Result<&'static Encoding, String> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or_else(|| "known names include utf-8, utf-16le, windows-1250, windows-1252, shift_jis and gbk".into())
}

/// Runs the `dispatchd` command on this process's arguments. It takes over logging and signals, and may end the
/// process, so it is for a binary's `main` alone.
pub fn main() -> ExitCode {
    let Cli { command, encoding, log_format, log_level } =
        Cli::try_parse().unwrap_or_else(|error| tips::with_tip(error).exit());
    start_logging(log_format, log_level, matches!(command, Command::Run(_)));
    let outcome = match command {
        Command::Init(args) => init::run(&args),
        Command::Completions { shell } => print_completions(shell),
        Command::Run(args) => run::run(*args, encoding),
        Command::Check(args) => check::run(&args, encoding),
        Command::Plan(args) => plan::run(&args, encoding),
        Command::Level(args) => level::run(&args, encoding),
        Command::Replay(args) => replay::run(&args, encoding),
        Command::Import(args) => import::run(&args, encoding),
        Command::Sync(args) => sync::run(&args, encoding),
        Command::Terminals(args) => terminals::run(&args, encoding),
        Command::Report(args) => report::run(&args),
        Command::Schema(args) => schema::run(&args),
        Command::Copy(args) => copy::run(&args),
        Command::Repair { state } if Address::is_meant(&state.to_string_lossy()) => Err(Error::new(
            "`repair` works on a folder: bring the journal into one with `dispatchd copy`, and back with `--replace`",
        )),
        Command::Repair { state } if !state.is_dir() => Err(Error::at(&state, "is not a folder")),
        Command::Repair { state } => {
            Folder::locked(&state).and_then(|mut folder| print(&repair(&mut folder)?)).map(|()| ExitCode::SUCCESS)
        }
    };
    outcome.unwrap_or_else(|error| {
        match log_format {
            LogFormat::Json => tracing::error!("{error}"),
            LogFormat::Text => drop(writeln!(std::io::stderr(), "error: {error}")),
        }
        ExitCode::from(BAD_INPUT)
    })
}

fn print_completions(shell: clap_complete::Shell) -> Result<ExitCode, Error> {
    // Written straight to stdout, it would panic on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "dispatchd", &mut script);
    printed(std::io::stdout().write_all(&script)).map(|()| ExitCode::SUCCESS)
}

fn start_logging(format: LogFormat, level: tracing::Level, is_daemon: bool) {
    // The libraries' own warnings repeat ours, and their debug output includes login packets.
    let logs = tracing_subscriber::fmt()
        .with_env_filter(EnvFilter::new(format!("off,dispatchd={level}")))
        .with_writer(std::io::stderr)
        .with_ansi(std::io::stderr().is_terminal())
        .log_internal_errors(false)
        .with_target(false);
    let _ = match format {
        LogFormat::Json => logs.json().flatten_event(true).try_init(),
        LogFormat::Text if is_daemon => logs.try_init(),
        LogFormat::Text => logs.without_time().try_init(),
    };
}

/// A reader that has seen enough, such as `head`, is no error.
fn printed(written: std::io::Result<()>) -> Result<(), Error> {
    match written {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::new(format!("cannot print: {cause}")))
        }
        _ => Ok(()),
    }
}

fn print(text: &str) -> Result<(), Error> {
    printed(writeln!(std::io::stdout(), "{text}"))
}

/// A flag's instant, where a plain date is the start of that day in the plant's zone, and a duration counts from now.
fn beginning(when: When, plant: &Plant) -> Result<Time, Error> {
    Ok(when.as_beginning().placed(Some(&plant.clock_zone())).map_err(Error::new)?.resolve(Time(wall_clock())))
}

/// As in `1 order` and `2 orders`.
fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
