//! Small random plants and scenarios that use every feature.

use serde_json::{Value, json};

use super::constraints::Constraints;
use super::work_orders::WorkOrders;
use super::{edges, fleet};
use crate::failure::Failure;
use crate::plant_file;
use crate::random::{Dice, Key};
use crate::scenario::numbers::Share;
use crate::scenario::settings::Breakdown;
use crate::scenario::{Order, Scenario};
use crate::shop::{Operation, Routing, Shop};
use crate::time::{Millis, Range};

/// Orders and breakdowns come within this time.
pub const BUSY_PERIOD: i64 = 40_000;
/// Some need escaping in a topic.
const MACHINES: [&str; 5] = ["saw", "mill 2", "cell/3", "ätz+#", "100%"];
const CREWS: [&str; 3] = ["borer", "crew/1", "crew/2"];
const FAMILIES: [&str; 3] = ["red", "green", "blue"];

/// What a plant's vehicles are for.
#[derive(Clone, Copy, PartialEq)]
enum Haulage {
    Parts,
    PartsAndDeliveries,
    DeliveriesBesideMachines,
    DeliveriesAlone,
}

pub fn scenario(seed: u64) -> Result<Scenario, Failure> {
    use Haulage::{DeliveriesAlone, DeliveriesBesideMachines, Parts, PartsAndDeliveries};
    let dice = &mut Dice::new(Key::new(seed).of("plant"));
    let haulage = dice.chance(0.5).then(|| {
        dice.pick([
            Parts,
            Parts,
            PartsAndDeliveries,
            PartsAndDeliveries,
            DeliveriesBesideMachines,
            DeliveriesAlone,
            DeliveriesAlone,
        ])
    });
    let moves_parts = matches!(haulage, Some(Parts | PartsAndDeliveries));
    let machines = &MACHINES[..if haulage == Some(DeliveriesAlone) { 0 } else { 1 + dice.below(MACHINES.len()) }];
    let crews = &CREWS[..if haulage.is_none() && dice.chance(0.3) { 1 + dice.below(CREWS.len()) } else { 0 }];
    let mut plant = plant(dice, machines);
    if !crews.is_empty() {
        edges::add_network(dice, &mut plant, crews);
    }
    if haulage.is_some() {
        fleet::add_fleet(dice, &mut plant, moves_parts)?;
    }
    let key = Key::new(seed).of("constraints");
    let share = if key.of("dense").chance(0.3) { 0.85 } else { 0.5 };
    let share = if !machines.is_empty() && key.chance(0.7) { share } else { 0.0 };
    let constraints = &mut Constraints::new(key, share, !crews.is_empty());
    constraints.add_to(&mut plant)?;
    let of_work_orders = Key::new(seed).of("work orders");
    let work_orders =
        &mut WorkOrders::new(of_work_orders, [0.0, 0.0, 0.3, 0.5, 0.8][of_work_orders.of("share").below(5)]);
    if crews.is_empty() && !machines.is_empty() {
        work_orders.add_to(&mut plant, constraints)?;
    }
    if crews.is_empty() && !machines.is_empty() && key.of("objective").chance(0.1) {
        plant["objective"] = "idle-time".into();
    }
    let loading = Key::new(seed).of("loading");
    if haulage.is_some() {
        super::loading::add_to(loading, &mut plant);
        fleet::add_vda5050(Key::new(seed).of("protocols"), &mut plant);
    }
    if key.of("topics").chance(0.2) {
        plant["topic_root"] = "acme/works/".into();
    }
    let shop = Shop::new(plant_file::build(&plant)?)?;
    let (order_count, breakdown_count) = if machines.is_empty() { (0, 0) } else { (2 + dice.below(7), dice.below(6)) };
    let orders = (0..order_count).map(|number| order(dice, number, &shop, machines, constraints));
    let mut orders: Vec<Order> = orders.collect::<Result<_, _>>().map_err(Failure::BadInput)?;
    if moves_parts {
        orders.iter_mut().for_each(|order| order.shipment = fleet::material(dice, &shop));
    }
    orders.extend(edges::orders(dice, &shop).map_err(Failure::BadInput)?);
    if haulage.is_some_and(|haulage| haulage != Parts) {
        orders.extend(fleet::deliveries(dice, &shop));
        super::loading::adapt(loading, &shop, &mut orders);
    }
    let mut scenario = Scenario::new(shop, seed, orders);
    if haulage.is_some() {
        scenario.fleet = fleet::mishaps(dice, &scenario.shop);
    }
    scenario.breakdowns = (0..breakdown_count).map(|_| breakdown(dice, &[machines, crews].concat())).collect();
    scenario.windows = constraints.announcements(machines);
    scenario.durations.noise = Share(dice.pick([0.0, 0.0, 0.8]));
    scenario.refusals = dice.pick([0.0, 0.05, 0.2]);
    work_orders.adapt(&mut scenario).map_err(Failure::BadInput)?;
    Ok(scenario)
}

fn plant(dice: &mut Dice, machines: &[&str]) -> Value {
    let mut plant = json!({
        "name": "faults",
        "objective": dice.pick(["makespan", "tardiness", "flow-time", "cost"]),
        "interrupted_work": dice.pick(["restart", "resume"]),
        "machines": machines.iter().map(|id| machine(dice, id)).collect::<Vec<_>>(),
    });
    if !machines.is_empty() {
        plant["products"] = json!([
            { "id": "plain", "operations": operations(dice, machines) },
            { "id": "painted", "family": dice.pick(FAMILIES), "operations": operations(dice, machines) },
        ]);
    }
    if dice.chance(0.3) {
        plant["alarms"] = json!({ "overrun_grace": "500ms", "silence": "5s" });
    }
    plant
}

fn machine(dice: &mut Dice, id: &str) -> Value {
    let mut machine = json!({
        "id": id,
        "cost": { "working": dice.below(100), "setup": dice.below(100), "idle": dice.below(20) },
        "return_time": Millis(dice.pick([0, 0, 300, 2000])),
    });
    if dice.chance(0.5) {
        machine["family"] = dice.pick(FAMILIES).into();
        machine["setups"] = json!([
            { "time": Millis(dice.millis(0, 1000)) },
            { "from": "red", "to": "blue", "time": Millis(dice.millis(0, 3000)) },
        ]);
    }
    machine
}

fn operations(dice: &mut Dice, machines: &[&str]) -> Vec<Operation> {
    let count = 1 + dice.below(4);
    let operation = |step: usize| {
        let eligible = dice.roll().sample(1 + dice.below(3), machines.len());
        let on = eligible.into_iter().map(|machine| {
            let low = if dice.chance(0.05) { 0 } else { dice.millis(100, 4000) };
            (machines[machine].to_owned(), Range { low, high: low + dice.pick([0, 500, 3000]) })
        });
        Operation {
            id: format!("op{step}"),
            on: on.collect(),
            after: dice
                .chance(0.4)
                .then(|| (0..step).filter(|_| dice.chance(0.5)).map(|step| format!("op{step}")).collect()),
            family: dice.chance(0.4).then(|| dice.pick(FAMILIES).to_owned()),
            return_time: dice.chance(0.15).then(|| Millis(dice.millis(0, 1500))),
            ..Operation::default()
        }
    };
    (0..count).map(operation).collect()
}

fn order(
    dice: &mut Dice,
    number: usize,
    shop: &Shop,
    machines: &[&str],
    constraints: &mut Constraints,
) -> Result<Order, String> {
    let product = dice.pick([None, Some("plain"), Some("painted")]);
    let routing = product
        .map_or_else(|| Routing::new(constraints.adorn(operations(dice, machines))), |product| shop.product(product))?;
    let arrival = if dice.chance(0.3) { 0 } else { dice.millis(0, BUSY_PERIOD) };
    let mut sometimes = |probability, latest| dice.chance(probability).then(|| arrival + dice.millis(0, latest));
    let release = sometimes(0.3, 10_000).unwrap_or(arrival);
    let later = |time: i64| time + release - arrival;
    let (due, deadline, cancel) =
        (sometimes(0.7, 30_000).map(later), sometimes(0.3, 40_000).map(later), sometimes(0.2, 15_000));
    Ok(Order {
        product: product.map(String::from),
        quantity: dice.pick([1, 1, 2, 3]),
        priority: dice.pick([1.0, 1.0, 0.5, 4.0]),
        arrival,
        due,
        deadline,
        cancel,
        ..Order::new(format!("order-{number}"), routing, release)
    })
}

fn breakdown(dice: &mut Dice, machines: &[&str]) -> Breakdown {
    let (machine, longest) = (machines[dice.below(machines.len())], dice.pick([20, 10_000]));
    let breakdown = Breakdown::new(machine, dice.millis(0, BUSY_PERIOD), dice.millis(0, longest), dice.chance(0.5));
    Breakdown { estimate: dice.chance(0.2).then(|| dice.millis(0, 20_000)), ..breakdown }
}
