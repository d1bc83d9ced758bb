//! The binaries as users run them, in one program that is linked once.
//! Tests that need other programs, such as Mosquitto, are ignored by default.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "helpers of tests")]

mod audit;
#[cfg(unix)]
mod board;
#[cfg(unix)]
mod buses;
#[cfg(unix)]
mod certificate;
mod commands;
#[cfg(unix)]
mod control;
mod daemon;
#[cfg(unix)]
mod deploy;
#[cfg(unix)]
mod failover;
mod first_day;
mod first_hour;
mod import;
mod layers;
mod level;
mod library;
#[cfg(unix)]
mod manual;
#[cfg(unix)]
mod mosquitto;
mod network;
#[cfg(unix)]
mod plain_topics;
#[cfg(unix)]
mod planning;
mod routes;
mod schemas;
mod simulator;
#[cfg(unix)]
mod sparkplug;
mod stored;
mod support;
mod tokens;
#[cfg(unix)]
mod vda5050;
mod vehicles;
mod work_orders;
