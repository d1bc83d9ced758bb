//! `dispatchd-sim`: a simulated plant that plays against the dispatcher, and a referee that judges it.

mod calendar;
mod commands;
mod dialect;
mod drive;
mod failure;
mod faults;
mod floor;
mod forecasts;
mod hours;
mod layout;
mod measures;
mod network;
mod output;
mod parallel;
mod people;
mod plant_file;
mod random;
mod referee;
mod routing;
mod scenario;
mod shop;
mod statistics;
mod time;
mod vehicle;
mod wire;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use commands::examples;

/// Simulates a plant for dispatchd, and checks every assignment that it gets.
#[derive(Parser)]
#[command(name = "dispatchd-sim", version, after_help = examples::ALL)]
enum Command {
    /// Watch a broker, the daemon and a small gearbox plant at work
    #[command(after_help = examples::DEMO)]
    Demo(commands::demo::Arguments),
    /// Play one scenario, on virtual time or over MQTT
    #[command(after_help = examples::RUN)]
    Run(commands::run::Arguments),
    /// Play policies or plant files against each other on the same random numbers
    #[command(after_help = examples::COMPARE)]
    Compare(commands::compare::Arguments),
    /// Print the plant file that a daemon needs for a generated plant or for shrunk time
    #[command(after_help = examples::PLANT)]
    Plant(commands::plant::Arguments),
    /// Run the dispatcher and its journal through crashes, full disks and a bad network
    #[command(after_help = examples::FAULTS)]
    Faults(commands::faults::Arguments),
    /// Play random shops without buffers, and count the deadlocks
    #[command(after_help = examples::DEADLOCKS)]
    Deadlocks(commands::deadlocks::Arguments),
    /// Print a script that completes commands and flags in a shell
    #[command(after_help = examples::COMPLETIONS)]
    Completions { shell: clap_complete::Shell },
}

fn say_completions(shell: clap_complete::Shell) {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "dispatchd-sim", &mut script);
    output::say(String::from_utf8_lossy(&script).trim_end());
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Demo(arguments) => arguments.execute(),
        Command::Run(arguments) => arguments.execute(),
        Command::Compare(arguments) => arguments.execute(),
        Command::Plant(arguments) => arguments.execute(),
        Command::Faults(arguments) => arguments.execute(),
        Command::Deadlocks(arguments) => arguments.execute(),
        Command::Completions { shell } => {
            say_completions(shell);
            Ok(())
        }
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            output::warn(&format!("error: {failure}"));
            failure.exit_code()
        }
    }
}
