//! The features. To add one, give it a row and a function from a size to a [`Case`].

use dispatchd::Policy;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

/// Of the grid that vehicles drive on.
const SIDE: usize = 22;

pub struct Feature {
    pub name: &'static str,
    /// The smaller of the two.
    pub size: usize,
    pub unit: &'static str,
    pub case: fn(usize) -> Case,
}

pub const FEATURES: &[Feature] = &[
    Feature { name: "plain", size: 2000, unit: "orders", case: plain },
    Feature {
        name: "plain-rule",
        size: 2000,
        unit: "orders",
        case: |size| Case { policy: Policy::Atc, ..plain(size) },
    },
    Feature { name: "dear-machine", size: 5000, unit: "orders", case: dear_machine },
    Feature { name: "setups", size: 2000, unit: "orders", case: setups },
    Feature { name: "shifts", size: 2000, unit: "orders", case: |size| shifts(size, "pause") },
    Feature { name: "shifts-fit", size: 2000, unit: "orders", case: |size| shifts(size, "fit") },
    Feature { name: "blocking-shop", size: 30, unit: "machines", case: blocking_shop },
    Feature { name: "blocking-line", size: 30, unit: "machines", case: blocking_line },
    Feature { name: "resource", size: 10_000, unit: "orders", case: resource },
    Feature { name: "overlaps", size: 2000, unit: "orders", case: overlaps },
    Feature { name: "holds", size: 2000, unit: "orders", case: holds },
    Feature { name: "lots", size: 100_000, unit: "pieces", case: lots },
    Feature { name: "work-centre", size: 50, unit: "machines", case: work_centre },
    Feature { name: "batches", size: 2000, unit: "orders", case: batches },
    Feature { name: "longest-waits", size: 2000, unit: "orders", case: longest_waits },
    Feature { name: "people", size: 2000, unit: "orders", case: people },
    Feature { name: "deliveries", size: 500, unit: "loads", case: deliveries },
    Feature { name: "unreachable", size: 1000, unit: "loads", case: unreachable },
    Feature { name: "parts", size: 500, unit: "orders", case: parts },
];

/// What a release is made of: its fields but for `type` and `order`, from its number and dice of its own.
type Recipe = Box<dyn Fn(usize, &mut StdRng) -> Value>;

pub struct Case {
    /// The plant file but for its name.
    pub plant: Value,
    pub policy: Policy,
    /// So many are released at the start.
    pub orders: usize,
    recipe: Recipe,
    /// An operator's command for each of those, if any.
    pub command: fn(usize) -> Option<Value>,
    /// Whether a vehicle breaks down with a load.
    pub has_breakdown: bool,
}

impl Case {
    fn new(plant: Value, orders: usize, recipe: impl Fn(usize, &mut StdRng) -> Value + 'static) -> Case {
        Case { plant, policy: Policy::Almm, orders, recipe: Box::new(recipe), command: |_| None, has_breakdown: false }
    }

    /// It is made anew whenever it is needed, so that the orders add nothing to the memory.
    pub fn release(&self, number: usize) -> Value {
        let mut release = (self.recipe)(number, &mut StdRng::seed_from_u64(number as u64));
        (release["type"], release["order"]) = ("release".into(), number.to_string().into());
        release
    }

    fn with_machines(mut self, edit: impl Fn(usize, &mut Value)) -> Case {
        self.plant["machines"].as_array_mut().unwrap().iter_mut().enumerate().for_each(|(number, it)| edit(number, it));
        self
    }

    fn with_operations(self, edit: impl Fn(usize, &mut Value, &mut StdRng) + 'static) -> Case {
        let recipe = move |number, dice: &mut StdRng| {
            let mut release = (self.recipe)(number, dice);
            let operations = release["operations"].as_array_mut().unwrap();
            operations.iter_mut().enumerate().for_each(|(step, operation)| edit(step, operation, dice));
            release
        };
        Case { recipe: Box::new(recipe), ..self }
    }
}

fn machines(count: usize) -> Value {
    (0..count).map(|number| json!({"id": format!("m{number}")})).collect()
}

/// Each operation is on any of its machines, and takes from one to ten minutes.
fn routing(steps: impl IntoIterator<Item = Vec<usize>>, dice: &mut StdRng) -> Value {
    let operation = |(step, able): (usize, Vec<usize>)| {
        let on: Value = able.into_iter().map(|machine| (format!("m{machine}"), dice.random_range(60..600))).collect();
        json!({"id": step.to_string(), "on": on})
    };
    steps.into_iter().enumerate().map(operation).collect()
}

fn job_shop(count: usize, orders: usize, steps: usize, alternatives: usize) -> Case {
    Case::new(json!({"objective": "flow-time", "machines": machines(count)}), orders, move |_, dice| {
        let firsts = rand::seq::index::sample(dice, count, steps).into_iter();
        let steps = firsts.map(|first| (first..first + alternatives).map(|machine| machine % count).collect());
        json!({"due": format!("{}m", dice.random_range(60..orders + 61)), "operations": routing(steps, dice)})
    })
}

fn plain(orders: usize) -> Case {
    job_shop(20, orders, 4, 2)
}

fn dear_machine(orders: usize) -> Case {
    let recipe = |_, _: &mut StdRng| json!({"operations": [{"id": "0", "on": {"m0": 600, "m1": 600}}]});
    Case::new(json!({"objective": "cost", "machines": machines(2)}), orders, recipe)
        .with_machines(|number, machine| machine["cost"] = json!({"working": 10 + 10 * number}))
}

fn setups(orders: usize) -> Case {
    plain(orders)
        .with_machines(|_, machine| machine["setups"] = json!([{"time": "5m"}]))
        .with_operations(|_, operation, dice| operation["family"] = format!("f{}", dice.random_range(0..12)).into())
}

fn shifts(orders: usize, over_breaks: &'static str) -> Case {
    let hours = (0..24).map(|hour| json!({"from": format!("{hour:02}:00"), "until": format!("{hour:02}:45")}));
    let mut case = plain(orders).with_machines(|_, machine| {
        (machine["calendar"], machine["over_breaks"]) = ("hours".into(), over_breaks.into());
    });
    case.plant["calendars"] = json!([{"id": "hours", "zone": "UTC", "shifts": Value::from_iter(hours)}]);
    case
}

fn lots(pieces: usize) -> Case {
    let case = plain(2000)
        .with_operations(|_, operation, _| (operation["per"], operation["setup"]) = ("lot".into(), "5m".into()));
    let recipe = move |number, dice: &mut StdRng| {
        let mut release = (case.recipe)(number, dice);
        (release["quantity"], release["lot"]) = (pieces.into(), "order".into());
        release
    };
    Case { recipe: Box::new(recipe), ..case }
}

fn work_centre(count: usize) -> Case {
    let recipe = |_, _: &mut StdRng| json!({"operations": [{"id": "0", "on": {"centre": 300}}, {"id": "1", "on": {"centre": 200}}]});
    Case::new(json!({"machines": machines(count)}), 500, recipe)
        .with_machines(|_, machine| machine["work_centre"] = "centre".into())
}

fn batches(orders: usize) -> Case {
    plain(orders)
        .with_machines(|_, machine| machine["batch"] = 10.into())
        .with_operations(|_, operation, dice| operation["family"] = format!("f{}", dice.random_range(0..12)).into())
}

fn longest_waits(orders: usize) -> Case {
    plain(orders).with_operations(|step, operation, _| {
        if step == 1 {
            operation["within"] = "20m".into()
        }
    })
}

fn people(orders: usize) -> Case {
    let mut case = plain(orders).with_operations(|_, operation, _| operation["needs"] = json!({"operator": 1}));
    case.plant["resources"] = (0..12).map(|it| json!({"id": format!("p{it}"), "skills": ["operator"]})).collect();
    case
}

fn blocking_shop(count: usize) -> Case {
    job_shop(count, 5 * count, 8, 1).with_machines(|_, machine| machine["blocking"] = true.into())
}

/// Each order goes over ten machines in a row.
fn blocking_line(count: usize) -> Case {
    let recipe = move |_, dice: &mut StdRng| {
        let first = dice.random_range(0..=count - 10);
        json!({"operations": routing((first..first + 10).map(|machine| vec![machine]), dice)})
    };
    Case::new(json!({"objective": "flow-time", "machines": machines(count)}), 5 * count, recipe)
        .with_machines(|_, machine| machine["blocking"] = true.into())
}

fn resource(orders: usize) -> Case {
    let mut case =
        job_shop(20, orders, 1, 1).with_operations(|_, operation, _| operation["needs"] = json!({"crane": 1}));
    case.plant["resources"] = json!([{"id": "crane", "capacity": 3}]);
    case
}

fn overlaps(orders: usize) -> Case {
    plain(orders).with_operations(|step, operation, _| {
        if step % 2 == 1 {
            operation["after_start"] = json!([(step - 1).to_string()]);
        }
    })
}

fn holds(orders: usize) -> Case {
    let command = |number: usize| (number % 10 != 9).then(|| json!({"type": "hold", "order": number.to_string()}));
    Case { command, ..plain(orders) }
}

/// Three vehicles on a grid, and one location that no open path leads to.
fn grid() -> Value {
    let location = |it: usize| json!({"id": format!("l{it}"), "x": it % SIDE * 10, "y": it / SIDE * 10});
    let path = |from: usize, to: usize| json!({"from": format!("l{from}"), "to": format!("l{to}"), "closed": to == SIDE * SIDE});
    let across = (0..SIDE * SIDE).filter(|it| (it + 1) % SIDE != 0).map(|it| path(it, it + 1));
    let down = (0..=SIDE * SIDE - SIDE).map(|it| path(it, it + SIDE));
    let vehicle =
        |it: usize| json!({"id": format!("v{it}"), "location": "l0", "capacity": 4, "speed": 2, "handling": "5s"});
    json!({
        "locations": Value::from_iter((0..=SIDE * SIDE).map(location)),
        "paths": Value::from_iter(across.chain(down)),
        "vehicles": Value::from_iter((0..3).map(vehicle)),
    })
}

fn delivery(dice: &mut StdRng) -> Value {
    let ends = rand::seq::index::sample(dice, SIDE * SIDE, 2);
    json!({"from": format!("l{}", ends.index(0)), "to": format!("l{}", ends.index(1))})
}

fn deliveries(loads: usize) -> Case {
    Case { has_breakdown: true, ..Case::new(grid(), loads, |_, dice| delivery(dice)) }
}

/// The fifty that can be delivered come behind all those that cannot.
fn unreachable(loads: usize) -> Case {
    Case::new(grid(), loads + 50, move |number, dice| {
        let mut delivery = delivery(dice);
        if number < loads {
            delivery["to"] = format!("l{}", SIDE * SIDE).into();
        }
        delivery
    })
}

fn parts(orders: usize) -> Case {
    let mut case =
        job_shop(8, orders, 3, 2).with_machines(|number, it| it["location"] = format!("l{}", 23 * number).into());
    case.plant.as_object_mut().unwrap().append(grid().as_object_mut().unwrap());
    case.plant["entry"] = "l5".into();
    case
}
