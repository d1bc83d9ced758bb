//! `dispatchd-sim deadlocks`

use serde_json::json;

use crate::drive::virtual_time;
use crate::failure::Failure;
use crate::faults::BlockingShop;
use crate::output::{say_json, say_table, warn};
use crate::parallel;
use crate::referee::Rule;
use crate::scenario::numbers::{Count, SmallCount};

const SHOWN_FAILURES: usize = 10;

#[derive(clap::Args)]
pub struct Arguments {
    /// How many shops to make up and play
    #[arg(long, value_name = "N", default_value = "10000")]
    seeds: Count,
    /// The seed to start from
    #[arg(long, value_name = "K", default_value_t = 1)]
    first_seed: u64,
    /// [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<SmallCount>,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

struct Run {
    has_swaps: bool,
    has_planner: bool,
    operations: usize,
    failure: Option<Failure>,
}

impl Arguments {
    pub fn execute(self) -> Result<(), Failure> {
        let runs = parallel::map(self.seeds.0, self.threads.map(|threads| threads.0), "shops", |number| {
            let seed = self.first_seed.wrapping_add(number as u64);
            let BlockingShop { scenario, policy, planner_steps } = BlockingShop::new(seed)?;
            let failure = virtual_time::play(&scenario, policy, planner_steps).err();
            Ok(Run {
                has_swaps: scenario.shop.has_swaps,
                has_planner: planner_steps > 0,
                operations: scenario.orders.iter().map(|order| order.quantity * order.routing.operations.len()).sum(),
                failure: failure.map(|failure| failure.within(format!("seed {seed}, {policy}"))),
            })
        })?;
        let failures: Vec<&Failure> = runs.iter().filter_map(|run| run.failure.as_ref()).collect();
        let deadlocks = failures.iter().filter(|failure| Rule::Stalled.is_cause_of(failure)).count();
        self.print(&[
            ("runs", runs.len()),
            ("runs_with_swaps", runs.iter().filter(|run| run.has_swaps).count()),
            ("runs_with_the_planner", runs.iter().filter(|run| run.has_planner).count()),
            ("operations", runs.iter().map(|run| run.operations).sum()),
            ("deadlocks", deadlocks),
            ("other_failures", failures.len() - deadlocks),
        ]);
        failures.iter().take(SHOWN_FAILURES).for_each(|failure| warn(&failure.to_string()));
        match failures.len() {
            0 => Ok(()),
            failed => Err(Failure::Finding(format!("{failed} of {} runs failed", runs.len()))),
        }
    }

    fn print(&self, counts: &[(&str, usize)]) {
        if self.json {
            say_json(&serde_json::Map::from_iter(counts.iter().map(|&(name, count)| (name.into(), json!(count)))));
        } else {
            say_table(&Vec::from_iter(
                counts.iter().map(|(name, count)| vec![name.replace('_', " "), count.to_string()]),
            ));
        }
    }
}
