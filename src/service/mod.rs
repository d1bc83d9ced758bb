//! The engine put to work: the order of effects, the threads and sockets around it, and the views for people.

mod board;
pub(crate) mod http;
mod local;
pub(crate) mod pipeline;
pub(crate) mod report;
pub(crate) mod runtime;
mod terminal;
