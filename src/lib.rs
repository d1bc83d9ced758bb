//! A live shop-floor dispatcher: MQTT events in, machine assignments out.
//!
//! Most users want the `dispatchd` binary. The library offers the same thing in two sizes: [`Dispatcher`] has no IO
//! and runs on any clock, and [`Daemon`] is the whole service.
//!
//! Later releases keep every item here, and may add variants, fields, and methods with defaults. They may decide
//! otherwise, and word errors and reasons otherwise.

mod bus;
mod cli;
mod dispatch;
mod engine;
mod error;
mod formats;
#[cfg(fuzzing)]
pub mod fuzzing;
mod journal;
mod model;
mod process;
mod service;
mod solve;
mod stability;

pub use bus::{Broker, Message};
pub use cli::main;
pub use dispatch::Policy;
pub use error::Error;
pub use formats::orders_file::read_orders;
pub use formats::read_text;
pub use journal::recording::Recording;
pub use journal::{Disk, verify_journal};
pub use model::{Interval, Plant};
pub use service::pipeline::Dispatcher;
pub use service::runtime::Daemon;
