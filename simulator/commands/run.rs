//! `dispatchd-sim run`

use dispatchd::{Broker, Policy};
use indicatif::ProgressBar;

use super::inputs::Inputs;
use crate::drive::{mqtt, virtual_time};
use crate::failure::Failure;
use crate::floor::Floor;
use crate::measures::Measures;
use crate::output::{progress_line, say_json, say_table, warn};
use crate::scenario::Scenario;
use crate::scenario::numbers::Speed;
use crate::time::{Millis, spell};

#[derive(clap::Args)]
pub struct Arguments {
    /// almm, fifo, spt, edd, mwkr, atc, cr or atcs
    #[arg(long, default_value = "almm", conflicts_with_all = ["broker"])]
    policy: Policy,
    /// Let the planner take this many steps after each change
    #[arg(long, value_name = "STEPS", default_value_t = 0, conflicts_with_all = ["broker", "policy"])]
    planner: u64,
    /// Have the dispatcher forecast each order's end, and measure how well it does
    #[arg(long, conflicts_with = "broker")]
    forecasts: bool,
    /// Play against the daemon on this broker, on the wall clock
    #[arg(long, value_name = "mqtt://HOST:PORT", conflicts_with = "objective")]
    broker: Option<Broker>,
    /// Run this many times faster than the wall clock
    #[arg(long, value_name = "N", default_value = "1", requires = "broker")]
    speed: Speed,
    /// Give up when the daemon does nothing for this long
    #[arg(long, value_name = "DURATION", default_value = "30s", requires = "broker")]
    patience: Millis,
    /// Print the measures as JSON, with times in seconds
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    inputs: Inputs,
}

impl Arguments {
    pub fn execute(self) -> Result<(), Failure> {
        let scenario = self.inputs.load()?.scenario(self.inputs.seed)?;
        let measures = match self.broker {
            Some(broker) => over_mqtt(
                &scenario,
                &mqtt::Options { broker, speed: self.speed.0, patience: self.patience.0, aside: None },
            )?,
            None => virtual_time::play_and_judge(
                &scenario,
                self.policy,
                self.planner,
                self.forecasts.then(Default::default),
            )?,
        };
        if self.json {
            say_json(&measures)
        } else {
            say_table(&measures.rows())
        }
        Ok(())
    }
}

fn over_mqtt(scenario: &Scenario, options: &mqtt::Options) -> Result<Measures, Failure> {
    scenario.shop.check_speed(options.speed)?;
    if options.speed != 1.0 && scenario.shop.has_machine_times() {
        warn(&format!(
            "note: the daemon takes setups, return times and vehicles from its own plant file; give it the one that `dispatchd-sim plant --speed {}` prints",
            options.speed
        ));
    }
    let last_release = scenario.orders.iter().map(|order| order.release).max().unwrap_or(0);
    warn(&format!(
        "playing {} orders; the last is released in {}",
        scenario.orders.len(),
        spell(last_release as f64 / options.speed)
    ));
    mqtt::play(scenario, options, &mut progress_line(scenario.orders.len() as u64, "orders"))
}

impl mqtt::Observer for ProgressBar {
    fn carry_on(&mut self, now: i64, floor: &Floor) -> bool {
        self.set_position(floor.announced_orders() as u64);
        self.set_message(format!("at {} plant time", spell(now as f64)));
        true
    }
}
