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
mod order_book;
mod plant;
mod tally;
mod work_orders;
mod world;

pub use blocking_shop::BlockingShop;
use dispatchd::Policy;
pub use tally::Tally;

use crate::drive::virtual_time;
use crate::failure::Failure;
use crate::scenario::Scenario;

#[derive(Clone, Copy)]
pub struct Options {
    pub lying_disk: bool,
    pub trace: bool,
}

pub fn in_random_plant(seed: u64, options: Options) -> Result<Tally, Failure> {
    simulate(plant::scenario(seed)?, plant::BUSY_PERIOD, options)
}

/// The faults are spread over the time that the scenario takes without them.
pub fn in_scenario(scenario: Scenario, options: Options) -> Result<Tally, Failure> {
    let scenario = Scenario { until: None, ..scenario };
    let measures = virtual_time::play(&scenario, Policy::Almm, 0)?;
    let seconds = measures.0.iter().find(|measure| measure.key == "makespan").map_or(0.0, |it| it.value);
    simulate(scenario, plant::BUSY_PERIOD.max((seconds * 1000.0) as i64), options)
}

fn simulate(mut scenario: Scenario, busy_period: i64, options: Options) -> Result<Tally, Failure> {
    scenario.episodes.extend(operator::episodes(&scenario, busy_period));
    world::World::new(&scenario, busy_period, options)?.run()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Without faults the dispatcher is always in step, so the referee judges every idle span.
    #[test]
    fn random_plants_break_no_rule_on_virtual_time() {
        let failure = |seed: u64| {
            let (policy, planner) = [(Policy::Almm, 0), (Policy::Almm, 10), (Policy::Atc, 0)][seed as usize % 3];
            let outcome = plant::scenario(seed).and_then(|scenario| virtual_time::play(&scenario, policy, planner));
            outcome.err().map(|failure| format!("seed {seed}: {failure}"))
        };
        assert_eq!(Vec::from_iter((1..=30).filter_map(failure)), [""; 0]);
    }
}
