//! A live shop-floor dispatcher: MQTT events in, machine assignments out.

mod error;
mod formats;
mod model;

pub use error::Error;
pub use model::{Interval, Plant};
