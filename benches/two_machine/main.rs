//! The experiment of Sotskov, Matsveichuk and Hatsura, and the method's speed: `cargo bench --bench two_machine`.

#![allow(clippy::unwrap_used, reason = "a benchmark stops at its first surprise")]

mod experiment;
mod instance;
#[path = "../../src/stability/two_machine/method/mod.rs"]
mod method;
mod speed;

fn main() {
    speed::print();
    experiment::print();
}
