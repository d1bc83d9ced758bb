//! MQTT: topics, the session with a broker, the embedded broker, and adapters for other protocols.

pub(crate) mod adapter;
mod address;
pub(crate) mod audit;
mod counts;
pub(crate) mod embedded;
pub(crate) mod mapped;
pub(crate) mod session;
pub(crate) mod sparkplug;
pub(crate) mod tls;
mod topics;
pub(crate) mod vda5050;
pub(crate) mod wire;

pub use address::Broker;
pub(crate) use address::Credentials;
pub use topics::Message;
pub(crate) use topics::{Status, Topic, Topics};

use crate::model::{Plant, Time};

pub(crate) fn adapters_for(plant: &Plant, now: Time) -> Vec<Box<dyn adapter::Adapter>> {
    [vda5050::adapter, sparkplug::adapter, mapped::adapter].into_iter().filter_map(|build| build(plant, now)).collect()
}
