//! MQTT: topics, the session with a broker, and the embedded broker.

mod address;
pub(crate) mod embedded;
pub(crate) mod session;
pub(crate) mod tls;
mod topics;

pub use address::Broker;
pub(crate) use address::Credentials;
pub use topics::Message;
pub(crate) use topics::{LIVE_PREFIX, Topic, Topics};
