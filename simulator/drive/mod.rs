//! The ways to connect a floor to a dispatcher.

mod connection;
pub mod link;
pub mod mqtt;
pub mod virtual_time;
