//! Changed copies of a plant file.

use dispatchd::Plant;
use serde_json::{Value, json};

use crate::failure::Failure;
use crate::time::{Millis, Range, shrink_down};

const HIGHEST_COST_RATE: f64 = 1e12;
const HIGHEST_SPEED: f64 = 1e9;

pub fn to_toml(description: &Value) -> Result<String, Failure> {
    toml::to_string(description).map_err(Failure::bad_input)
}

pub fn build(description: &Value) -> Result<Plant, Failure> {
    Plant::parse(&to_toml(description)?).map_err(Failure::bad_input)
}

pub fn describe(plant: &Plant) -> Result<Value, Failure> {
    serde_json::from_str(&plant.to_json()).map_err(Failure::bad_input)
}

pub fn with_objective(plant: &Plant, objective: &str) -> Result<Plant, Failure> {
    let mut description = describe(plant)?;
    description["objective"] = objective.into();
    build(&description)
}

/// The same as with operators who start each suggestion at once.
pub fn without_manual_machines(plant: &Plant) -> Result<Plant, Failure> {
    let mut description = describe(plant)?;
    let removed = members(&mut description, "machines").filter_map(|it| it.as_object_mut()?.remove("manual")).count();
    if removed == 0 { Ok(plant.clone()) } else { build(&description) }
}

/// The plant on a clock that runs `speed` times as fast: shorter durations, and higher rates for the same cost.
pub fn shrunk(plant: &Plant, speed: f64) -> Result<Value, Failure> {
    let mut description = describe(plant)?;
    if speed == 1.0 {
        return Ok(description);
    }
    let shrink = |duration: &mut Value| {
        if let Ok(range) = serde_json::from_value::<Range>(duration.clone()) {
            let shrunk = range.shrunk(speed);
            *duration = json!(if range.low == range.high { Range { low: shrunk.high, ..shrunk } } else { shrunk });
        }
    };
    members(&mut description, "alarms").for_each(shrink);
    for machine in members(&mut description, "machines") {
        machine.get_mut("return_time").into_iter().for_each(shrink);
        members(machine, "setups").filter_map(|setup| setup.get_mut("time")).for_each(shrink);
        members(machine, "network").for_each(|pace| *pace = json!(pace.as_f64().unwrap_or_default() * speed));
        for rate in members(machine, "cost") {
            *rate = json!((rate.as_f64().unwrap_or_default() * speed).min(HIGHEST_COST_RATE));
        }
    }
    for vehicle in members(&mut description, "vehicles") {
        vehicle["speed"] = json!((vehicle["speed"].as_f64().unwrap_or(1.0) * speed).min(HIGHEST_SPEED));
        if let Ok(Millis(handling)) = serde_json::from_value(vehicle.get("handling").cloned().unwrap_or_default()) {
            vehicle["handling"] = json!(Millis(shrink_down(handling, speed)));
        }
        vehicle.get_mut("park_after").into_iter().for_each(shrink);
        vehicle.pointer_mut("/battery/charge_time").into_iter().for_each(shrink);
    }
    for operation in members(&mut description, "products").flat_map(|product| members(product, "operations")) {
        for key in ["return_time", "setup", "wait", "within"] {
            operation.get_mut(key).into_iter().for_each(shrink);
        }
        members(operation, "on").for_each(shrink);
    }
    Ok(description)
}

fn members<'a>(table: &'a mut Value, key: &str) -> std::vec::IntoIter<&'a mut Value> {
    match table.get_mut(key) {
        Some(Value::Array(items)) => items.iter_mut().collect(),
        Some(Value::Object(fields)) => fields.values_mut().collect(),
        _ => Vec::new(),
    }
    .into_iter()
}
