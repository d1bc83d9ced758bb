//! Small random layouts and fleets, with deliveries, vehicle breakdowns and closures.

use dispatchd::Plant;
use serde_json::{Value, json};

use super::plant::BUSY_PERIOD;
use crate::failure::Failure;
use crate::layout::Layout;
use crate::plant_file;
use crate::random::{Dice, Key};
use crate::scenario::fleet::{Closure, Driving, Fleet, VehicleBreakdown};
use crate::scenario::numbers::Share;
use crate::scenario::{Order, Shipment};
use crate::shop::Shop;
use crate::time::Millis;

/// Some need escaping in a topic. The first can carry any load, and is always repaired.
const VEHICLES: [&str; 4] = ["agv", "van/2", "tug+3", "cart 4"];
const LARGEST_LOAD: f64 = 3.0;

fn name(location: usize) -> String {
    format!("l{location}")
}

/// Drives take seconds, as operations do.
pub fn add_fleet(dice: &mut Dice, plant: &mut Value, serves_machines: bool) -> Result<(), Failure> {
    let count = 2 + dice.below(6);
    add_layout(dice, plant, count);
    let longest_way = longest_way(&Layout::read(&plant.to_string()).map_err(Failure::BadInput)?);
    let has_chargers = dice.chance(0.5);
    if has_chargers {
        (0..1 + dice.below(2)).for_each(|_| plant["locations"][dice.below(count)]["chargers"] = 1.into());
    }
    (0..dice.below(3)).for_each(|_| plant["locations"][dice.below(count)]["parking"] = dice.pick([1, 3]).into());
    if dice.chance(0.6) {
        plant["entry"] = name(dice.below(count)).into();
    }
    for machine in plant["machines"].as_array_mut().filter(|_| serves_machines).into_iter().flatten() {
        machine["location"] = name(dice.below(count)).into();
    }
    let vehicles = VEHICLES[..dice.pick([1, 2, 2, 3, 3, 4])].iter().enumerate().map(|(number, id)| {
        let mut vehicle = json!({
            "id": id,
            "location": name(dice.below(count)),
            "capacity": if number == 0 { dice.pick([LARGEST_LOAD, 8.0]) } else { dice.pick([1.0, 2.5, 6.0]) },
            "speed": dice.pick([15, 30, 70]),
            "handling": Millis(dice.pick([0, 100, 700])),
            "cost": dice.pick([0, 0, 2]),
            "park_after": Millis(dice.pick([0, 3000])),
            "fills_up": dice.chance(0.4),
        });
        if has_chargers && dice.chance(0.8) {
            // Enough to get from a charger to any load, to its place, and back to a charger.
            let (range, charge_time) = (longest_way * dice.pick([4.5, 8.0]), Millis(dice.pick([500, 5000])));
            vehicle["battery"] = json!({ "range": range, "charge_time": charge_time, "reserve": dice.pick([0, 20]) });
        }
        vehicle
    });
    plant["vehicles"] = vehicles.collect();
    Ok(())
}

/// In half of the plants, some or all of the vehicles speak VDA 5050.
pub fn add_vda5050(key: Key, plant: &mut Value) {
    let dice = &mut Dice::new(key);
    let share = dice.pick([0.0, 0.0, 0.5, 1.0]);
    for (number, vehicle) in plant["vehicles"].as_array_mut().into_iter().flatten().enumerate() {
        if dice.chance(share) {
            let version = dice.pick(["2.0.0", "2.1.0", "3.0.0"]);
            vehicle["vda5050"] =
                json!({ "topic": format!("uagv/v{}/acme/{number}", &version[..1]), "version": version });
        }
    }
}

fn add_layout(dice: &mut Dice, plant: &mut Value, count: usize) {
    let kind = dice.pick(["straight", "paths", "paths", "table"]);
    let has_coordinates = kind == "straight" || dice.chance(0.7);
    let location = |number: usize| match has_coordinates {
        true => json!({ "id": name(number), "x": dice.roll().between(0.0, 60.0), "y": dice.roll().between(0.0, 60.0) }),
        false => json!({ "id": name(number) }),
    };
    plant["locations"] = (0..count).map(location).collect();
    if kind == "table" {
        for (from, to) in (0..count).flat_map(|from| (0..count).map(move |to| (from, to))) {
            if from < to || (from > to && dice.chance(0.3)) {
                plant["distances"][name(from)][name(to)] = (5 + dice.below(60)).into();
            }
        }
    } else if kind == "paths" {
        // A ring, which keeps every location within reach, and some chords.
        let chords: Vec<usize> = (0..count).filter(|_| count > 4 && dice.chance(0.4)).collect();
        let ring = (0..if count == 2 { 1 } else { count }).map(|from| (from, 1));
        let paths = ring.chain(chords.into_iter().map(|from| (from, 2))).map(|(from, stride)| {
            let mut path = json!({
                "from": name(from),
                "to": name((from + stride) % count),
                "one_way": count > 2 && dice.chance(0.3),
                "closed": stride == 2 && dice.chance(0.2),
            });
            if !has_coordinates || dice.chance(0.2) {
                path["length"] = (5 + dice.below(40)).into();
            }
            path
        });
        plant["paths"] = paths.collect();
    }
}

fn longest_way(layout: &Layout) -> f64 {
    let (count, closed) = (layout.locations.len(), layout.closed_at_first());
    let ways =
        (0..count * count).filter_map(|pair| layout.way((pair / count).into(), (pair % count).into(), &[], &closed));
    // The least allows for the way to a wreck that stands far from every location.
    ways.map(|way| way.length()).fold(40.0, f64::max)
}

/// Where an order's material lies, and how large its parts are.
pub fn material(dice: &mut Dice, shop: &Shop) -> Shipment {
    let from = dice.chance(0.3).then(|| name(dice.below(shop.layout.locations.len())));
    Shipment { from, load: dice.pick([None, None, Some(0.5), Some(2.0)]), ..Shipment::default() }
}

pub fn deliveries(dice: &mut Dice, shop: &Shop) -> Vec<Order> {
    let (locations, goods_share) = (shop.layout.locations.len(), dice.pick([0.0, 0.5, 1.0]));
    let (count, depot) = (1 + dice.below(12), dice.chance(0.5).then(|| dice.below(locations)));
    let delivery = |number: usize| {
        let arrival = if dice.chance(0.4) { 0 } else { dice.millis(0, BUSY_PERIOD) };
        let mut sometimes = |probability, from, latest| dice.chance(probability).then(|| from + dice.millis(0, latest));
        let (release, cancel) = (sometimes(0.3, arrival, 10_000).unwrap_or(arrival), sometimes(0.2, arrival, 15_000));
        let deliver_after = sometimes(0.3, release, 15_000);
        let opens = deliver_after.unwrap_or(release);
        let (due, deadline) = (sometimes(0.6, opens, 20_000), sometimes(0.2, opens, 30_000));
        let from = depot.unwrap_or_else(|| dice.below(locations));
        let shipment = Shipment {
            from: (shop.layout.entry.is_none() || dice.chance(0.7)).then(|| name(from)),
            to: Some(name(dice.below(locations))),
            load: dice.pick([None, Some(0.4), Some(2.0), Some(LARGEST_LOAD)]),
            goods: dice.chance(goods_share).then(|| dice.pick(["water", "water", "sand"]).to_owned()),
            height: None,
            deliver_after,
            service: dice.pick([0, 0, 800]),
        };
        Order { arrival, due, deadline, cancel, ..Order::delivery(format!("delivery-{number}"), shipment, release) }
    };
    (0..count).map(delivery).collect()
}

pub fn mishaps(dice: &mut Dice, shop: &Shop) -> Fleet {
    let breakdowns = (0..dice.below(7)).map(|_| {
        let (vehicle, longest) = (dice.below(shop.vehicles.len()), dice.pick([20, 3000, 15_000]));
        VehicleBreakdown {
            vehicle: shop.vehicles[vehicle].id.clone(),
            at: Millis(dice.millis(0, BUSY_PERIOD)),
            repair: (vehicle == 0 || dice.chance(0.85)).then(|| Millis(dice.millis(0, longest))),
            stated: dice.chance(0.5),
            when_loaded: dice.chance(0.5),
        }
    });
    let breakdowns = breakdowns.collect();
    let paths = &shop.layout.paths;
    let switches = (0..dice.below(4).min(paths.len())).flat_map(|_| {
        let (path, at) = (paths[dice.below(paths.len())].id.clone(), Millis(dice.millis(0, BUSY_PERIOD)));
        Closure { path, at, lasts: Some(Millis(dice.millis(0, 15_000))) }.switches()
    });
    let switches = switches.collect();
    let driving =
        Driving { delay: Share(dice.pick([0.0, 0.0, 0.3, 1.0])), refusals: Share(dice.pick([0.0, 0.0, 0.1])) };
    Fleet { driving, failures: None, breakdowns, switches }
}

/// The same plant with its vehicles, locations and paths listed backwards, so that a reload has to renumber them.
pub fn relisted(plant: &Plant) -> Result<Plant, Failure> {
    let mut description = plant_file::describe(plant)?;
    for key in ["vehicles", "locations", "paths"] {
        description.get_mut(key).and_then(Value::as_array_mut).into_iter().for_each(|list| list.reverse());
    }
    plant_file::build(&description)
}
