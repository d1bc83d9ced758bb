//! The real dispatcher and journal on a simulated disk, network and clock, all from one seed.

mod audit;
mod blocking_shop;
mod constraints;
mod disk;
mod edges;
mod fleet;
mod loading;
mod network;
mod operator;
mod plant;
mod world;

use std::collections::BTreeMap;

pub use blocking_shop::BlockingShop;

use crate::failure::Failure;

#[derive(Clone, Copy)]
pub struct Options {
    pub lying_disk: bool,
    pub trace: bool,
}

/// How often each thing happened, as evidence that the faults were really met.
#[derive(Default)]
pub struct Tally(pub BTreeMap<&'static str, usize>);

impl Tally {
    fn count(&mut self, name: &'static str) {
        self.add(name, 1);
    }

    fn add(&mut self, name: &'static str, count: usize) {
        *self.0.entry(name).or_default() += count;
    }

    pub fn merge(&mut self, other: &Tally) {
        other.0.iter().for_each(|(name, &count)| self.add(name, count));
    }
}

pub fn simulate(seed: u64, options: Options) -> Result<Tally, Failure> {
    world::World::new(&plant::scenario(seed)?, options)?.run()
}
