//! All that the library promises. If this stops compiling, so does an embedder's program.

use std::error::Error as StdError;
use std::fmt::{Debug, Display};
use std::net::SocketAddr;
use std::path::Path;
use std::process::ExitCode;
use std::str::FromStr;

use dispatchd::{Broker, Daemon, Disk, Dispatcher, Error, Interval, Message, Plant, Policy, Recording};
use serde::Serialize;
use serde::de::DeserializeOwned;

type Fallible<T> = Result<T, Error>;

fn is_send<T: Send>() {}
fn is_shared<T: Send + Sync + Debug>() {}
fn is_value<T: Send + Sync + Debug + Clone + Eq>() {}
fn is_text<T: FromStr<Err = Error> + Display>() {}
fn is_stored<T: Copy + Serialize + DeserializeOwned>() {}
fn is_error<T: StdError>() {}

const _: &[fn()] = &[
    is_send::<(Dispatcher, Daemon)>,
    is_shared::<(Plant, Recording)>,
    is_value::<(Broker, Error, Interval, Message, Policy)>,
    is_text::<Broker>,
    is_text::<Interval>,
    is_text::<Policy>,
    is_stored::<(Interval, Policy)>,
    is_error::<Error>,
];

const _: fn(Plant, Policy, i64) -> Dispatcher = Dispatcher::new;
type Open = fn(Plant, Policy, Box<dyn Disk>, u64, i64) -> Fallible<Dispatcher>;
const _: Open = Dispatcher::open;
const _: fn(Dispatcher, u64) -> Dispatcher = Dispatcher::with_planner;
const _: fn(Dispatcher, i64) -> Dispatcher = Dispatcher::with_forecasts;
const _: fn(Dispatcher) -> Dispatcher = Dispatcher::with_liveness_check;
const _: fn(&mut Dispatcher, i64, &[Message]) -> Fallible<Vec<Message>> = Dispatcher::handle;
const _: fn(&Dispatcher) -> Option<i64> = Dispatcher::next_deadline;
const _: fn(&Dispatcher) -> Vec<Message> = Dispatcher::standing_messages;
const _: fn(&mut Dispatcher, i64) = Dispatcher::connected;
const _: fn(&mut Dispatcher) = Dispatcher::disconnected;
const _: fn(&mut Dispatcher, &Message) = Dispatcher::delivered;

fn starts_and_stops(plant: Plant, state: &Path) -> impl Future<Output = Fallible<()>> {
    let start = Daemon::start_local(plant, state);
    async { start.await?.stop().await }
}
const _: fn(Plant, &Path) = |plant, state| drop(starts_and_stops(plant, state));
const _: fn(Plant, &Path) = |plant, state| drop(Daemon::start_local_with_veto(plant, state, |_, _| None));
const _: [fn(&Daemon) -> SocketAddr; 2] = [Daemon::broker_address, Daemon::http_address];

const _: fn(&Path) -> Fallible<Plant> = Plant::read;
const _: fn(&str) -> Fallible<Plant> = Plant::parse;
const _: fn(&Plant) -> (&str, String, Plant) = |plant| (plant.name(), plant.to_json(), plant.clone());

const _: fn(String, Vec<u8>) -> Message = Message::new;
const _: fn(Message) -> (String, Vec<u8>) = |it| (it.topic, it.payload);
const _: fn(Message) -> [bool; 3] = |it| [it.retained, it.at_most_once, it.redelivered];

const _: [&[Policy]; 2] =
    [Policy::ALL, &[Policy::Almm, Policy::Fifo, Policy::Spt, Policy::Edd, Policy::Mwkr, Policy::Atc]];
const _: fn() -> Policy = Policy::default;
const _: [fn(Interval) -> i64; 2] = [Interval::low_ms, Interval::high_ms];
const _: fn(&Broker) -> (&str, u16) = |broker| (broker.host(), broker.port());

const _: fn(&Path) -> Fallible<Recording> = Recording::read;
const _: fn(&Recording) -> Option<&Plant> = Recording::plant;
const _: fn(&Recording) -> &[(i64, Message)] = Recording::messages;

const _: fn(&Path) -> Fallible<String> = dispatchd::read_text;
const _: fn(&Path, &Plant) -> Fallible<Vec<String>> = dispatchd::read_orders;
const _: fn(&dyn Disk) -> Fallible<()> = dispatchd::verify_journal;
const _: fn() -> ExitCode = dispatchd::main;
