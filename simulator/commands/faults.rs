//! `dispatchd-sim faults`

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use serde_json::json;

use super::inputs::{Experiment, Inputs};
use crate::dialect::first_on_sparkplug_or_topics;
use crate::failure::Failure;
use crate::faults::{self, Tally};
use crate::output::{say_json, say_table, warn};
use crate::parallel;
use crate::scenario::numbers::{Count, SmallCount};

const SHOWN_FAILURES: usize = 10;

#[derive(clap::Args)]
pub struct Arguments {
    /// The plant file [default: a random plant for each seed]
    #[arg(value_name = "PLANT.toml")]
    plant: Option<PathBuf>,
    /// Arrivals, noise and breakdowns
    #[arg(long, value_name = "SCENARIO.toml", requires = "plant")]
    scenario: Option<PathBuf>,
    /// These orders, in place of random arrivals
    #[arg(long, value_name = "ORDERS.json", requires = "plant")]
    orders: Option<PathBuf>,
    /// How many seeds to run
    #[arg(long, value_name = "N", default_value = "300")]
    seeds: Count,
    /// The seed to start from
    #[arg(long, value_name = "K", default_value_t = 1)]
    first_seed: u64,
    /// Plant a bug to see it caught: the disk confirms syncs that it has not done
    #[arg(long)]
    lying_disk: bool,
    /// Print every message and fault to stderr; best with --seeds 1
    #[arg(long)]
    trace: bool,
    /// [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<SmallCount>,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub fn execute(self) -> Result<(), Failure> {
        let options = faults::Options { lying_disk: self.lying_disk, trace: self.trace };
        let experiment = self.experiment()?;
        let simulate = |seed| match &experiment {
            Some(experiment) => faults::in_scenario(experiment.scenario(seed)?, options),
            None => faults::in_random_plant(seed, options),
        };
        let outcomes = parallel::map(self.seeds.0, self.threads.map(|threads| threads.0), "seeds", |number| {
            let seed = self.first_seed.wrapping_add(number as u64);
            let outcome = catch_unwind(AssertUnwindSafe(|| simulate(seed)));
            match outcome.unwrap_or_else(|_| Err(Failure::finding("a panic, shown above"))) {
                Err(failure @ Failure::BadInput(_)) if experiment.is_some() => Err(failure),
                outcome => Ok((seed, outcome)),
            }
        })?;
        let (mut tally, mut failures) = (Tally::default(), Vec::new());
        for (seed, outcome) in outcomes {
            match outcome {
                Ok(counts) => tally.merge(&counts),
                Err(failure) => failures.push((seed, failure.to_string())),
            }
        }
        self.print(&tally, &failures);
        let Some((first, _)) = failures.first() else { return Ok(()) };
        failures.iter().take(SHOWN_FAILURES).for_each(|(seed, cause)| warn(&format!("seed {seed}: {cause}")));
        let (failed, all) = (failures.len(), self.seeds.0);
        Err(Failure::Finding(format!(
            "{failed} of {all} seeds failed; follow one with --seeds 1 --first-seed {first} --trace"
        )))
    }

    fn experiment(&self) -> Result<Option<Experiment>, Failure> {
        let Some(path) = &self.plant else { return Ok(None) };
        let experiment = Inputs::of_files(path.clone(), self.scenario.clone(), self.orders.clone()).load()?;
        if let Some(id) = first_on_sparkplug_or_topics(experiment.shop())? {
            let cause = format!("`{id}` has `sparkplug` or `topics`, which `faults` does not play; `run` does");
            return Err(Failure::BadInput(cause).within(path.display()));
        }
        Ok(Some(experiment))
    }

    fn print(&self, tally: &Tally, failures: &[(u64, String)]) {
        if self.json {
            let failures: Vec<_> =
                failures.iter().map(|(seed, cause)| json!({ "seed": seed, "cause": cause })).collect();
            say_json(&json!({ "seeds": self.seeds.0, "failures": failures, "survived": tally.0 }));
        } else {
            let totals = [("seeds", self.seeds.0), ("failed seeds", failures.len())];
            let counts = totals.into_iter().chain(tally.0.iter().map(|(&name, &count)| (name, count)));
            say_table(&counts.map(|(name, count)| vec![name.replace('_', " "), count.to_string()]).collect::<Vec<_>>());
        }
    }
}
