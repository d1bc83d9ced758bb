//! The subcommands.

pub mod compare;
pub mod deadlocks;
pub mod demo;
pub mod examples;
pub mod faults;
mod flags;
mod inputs;
mod narrator;
pub mod plant;
pub mod run;

mod visitor;
