//! `dispatchd-sim demo`

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use dispatchd::Daemon;
use serde_json::{Map, Value};

use super::narrator::Narrator;
use super::visitor;
use crate::drive::mqtt;
use crate::failure::Failure;
use crate::measures::Measures;
use crate::output::{say, say_table};
use crate::plant_file;
use crate::scenario::numbers::{Count, Speed};
use crate::scenario::settings::Settings;
use crate::scenario::{Recipe, Scenario, Source, orders};
use crate::shop::Shop;

const PLANT: &str = include_str!("../../config/gearbox.toml");
const HALL: &str = include_str!("demo-hall.toml");
const ORDERS: &str = include_str!("../../config/gearbox-orders.json");
const SCENARIO: &str = include_str!("../../config/gearbox-scenario.toml");
const DELIVERY: &str = r#"[{"order": "crate-1", "from": "store", "to": "dock", "release_at": "9m", "due": "20m"}]"#;
const AGV_SCENARIO: &str = r#"
[deliveries]
count = 20000
every = "20m"
from = ["store", "assembly"]
to = ["dock"]
window = "15m"

[[vehicle_breakdowns]]
vehicle = "agv-1"
at = "4m"
when_loaded = true
repair = "12m"

[vehicle_failures]
every = "3h"
repair = "4m..10m"
"#;
/// Days of watching at the usual speed.
const ENDLESS: Count = Count(100_000);
/// Long, as a visitor may pause the plant on the board.
const PATIENCE_MS: i64 = 900_000;

#[derive(clap::Args)]
pub struct Arguments {
    /// Run this many times faster than the wall clock
    #[arg(long, value_name = "N", default_value = "10")]
    speed: Speed,
    /// Keep orders and breakdowns coming until Ctrl-C
    #[arg(long)]
    keep_going: bool,
}

impl Arguments {
    pub fn execute(self) -> Result<(), Failure> {
        let scenario = self.scenario()?;
        let mut plant = plant_file::describe(&scenario.shop.plant)?;
        visitor::add_to(&mut plant);
        let plant = plant_file::build(&plant_file::shrunk(&plant_file::build(&plant)?, self.speed.0)?)?;
        let state =
            tempfile::tempdir().map_err(|error| Failure::bad_input(error).within("cannot make a temporary folder"))?;
        let runtime = tokio::runtime::Runtime::new().map_err(Failure::bad_input)?;
        let interrupted = Arc::new(AtomicBool::new(false));
        runtime.spawn(note_interrupt(Arc::clone(&interrupted)));
        let daemon = runtime
            .block_on(Daemon::start_local_with_veto(plant, state.path(), visitor::veto))
            .map_err(Failure::bad_input)?;
        let outcome = self.narrate(&scenario, &daemon, &interrupted);
        let stopped = runtime.block_on(daemon.stop());
        let measures = outcome?;
        say("\nThe referee found no broken rule. In plant time:\n");
        say_table(&measures.rows());
        stopped.map_err(Failure::finding)
    }

    fn scenario(&self) -> Result<Scenario, Failure> {
        let (shop, mut settings) =
            (Shop::parse(&plant_in_hall()?)?, Settings::parse(&[SCENARIO, AGV_SCENARIO].concat())?);
        let source = if self.keep_going {
            settings.arrivals.get_or_insert_default().count = ENDLESS;
            Source::Arrivals
        } else {
            // The short tour has only the scripted breakdowns.
            (settings.failures, settings.vehicle_failures) = (None, None);
            Source::Listed([orders::parse(ORDERS, &shop)?, orders::parse(DELIVERY, &shop)?].concat())
        };
        Recipe::new(shop, settings, source)?.scenario(1)
    }

    fn narrate(&self, scenario: &Scenario, daemon: &Daemon, interrupted: &AtomicBool) -> Result<Measures, Failure> {
        let (broker, http, speed) =
            (format!("mqtt://{}", daemon.broker_address()), daemon.http_address(), self.speed.0);
        let (machines, vehicles) = (scenario.shop.machines.len(), scenario.shop.vehicles.len());
        say(&format!(
            "dispatchd is running a simulated gearbox plant of {machines} machines and {vehicles} vehicles, at {speed} times real speed.\n"
        ));
        say(&format!("  board    http://{http}/"));
        say(&format!("  terminal http://{http}/terminal/{}  (a machine for you to work)", visitor::MACHINE));
        say(&format!("  broker   {broker}  (topics {}#)", scenario.shop.prefix));
        say(&format!("  metrics  http://{http}/metrics"));
        say(&format!("  state    http://{http}/api/state\n"));
        let aside =
            Some(mqtt::Aside { orders: visitor::first_orders(&scenario.shop.prefix), is_about_it: visitor::is_own });
        let options =
            mqtt::Options { broker: broker.parse().map_err(Failure::bad_input)?, speed, patience: PATIENCE_MS, aside };
        mqtt::play(scenario, &options, &mut Narrator::new(scenario, interrupted))
    }
}

fn plant_in_hall() -> Result<String, Failure> {
    let read = |text| toml::from_str::<Map<String, Value>>(text).map_err(Failure::bad_input);
    let (mut plant, mut hall) = (read(PLANT)?, read(HALL)?);
    let places = hall.remove("machines_at").unwrap_or_default();
    for machine in plant.get_mut("machines").and_then(Value::as_array_mut).into_iter().flatten() {
        machine["location"] = places[machine["id"].as_str().unwrap_or_default()].clone();
    }
    plant.extend(hall);
    plant_file::to_toml(&plant.into())
}

async fn note_interrupt(interrupted: Arc<AtomicBool>) {
    if tokio::signal::ctrl_c().await.is_ok() {
        interrupted.store(true, Ordering::Relaxed);
    }
}
