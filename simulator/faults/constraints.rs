//! Random shifts, blocking, shared resources and overlaps for a small plant.

use serde_json::{Value, json};

use super::plant::BUSY_PERIOD;
use crate::failure::Failure;
use crate::random::{Dice, Key};
use crate::scenario::settings::Announcement;
use crate::shop::{Operation, OverBreaks, Routing};
use crate::time::Millis;

const RESOURCES: [(&str, f64); 2] = [("jig", 1.0), ("setter", 2.5)];
/// With the hour and the weekday that a run begins at there.
const ZONES: [(&str, i64, &str); 3] = [("UTC", 0, "thu"), ("Europe/Berlin", 1, "thu"), ("America/New_York", 19, "wed")];

pub struct Constraints {
    dice: Dice,
    has_hours: bool,
    has_resources: bool,
    has_overlaps: bool,
    has_speeds: bool,
    /// The share of machines without a buffer.
    blocking_share: f64,
    /// The blocking machines that no vehicle takes parts off.
    blocking: Vec<String>,
}

impl Constraints {
    /// Each kind is in `share` of the plants, so that one cannot always mask another. Beside a network only speeds are allowed.
    pub fn new(key: Key, share: f64, has_network: bool) -> Constraints {
        let mut dice = Dice::new(key);
        let [has_hours, has_resources, has_overlaps, has_blocking] =
            [(); 4].map(|()| !has_network && dice.chance(share));
        let has_speeds = has_hours || key.of("speed").chance(share / 2.0);
        let blocking_share = if has_blocking { dice.pick([0.6, 1.0]) } else { 0.0 };
        Constraints { dice, has_hours, has_resources, has_overlaps, has_speeds, blocking_share, blocking: Vec::new() }
    }

    /// For a plant that has its vehicles and its products.
    pub fn add_to(&mut self, plant: &mut Value) -> Result<(), Failure> {
        if self.has_hours {
            self.add_calendars(plant);
        }
        if self.has_resources {
            plant["resources"] = RESOURCES.map(|(id, capacity)| json!({ "id": id, "capacity": capacity })).into();
        }
        plant["swaps"] = self.dice.chance(0.5 * self.blocking_share).into();
        plant["machines"].as_array_mut().into_iter().flatten().for_each(|machine| self.add_to_machine(machine));
        for product in plant.get_mut("products").and_then(Value::as_array_mut).into_iter().flatten() {
            let operations = serde_json::from_value(product["operations"].take()).map_err(Failure::bad_input)?;
            product["operations"] = json!(self.adorn(operations));
        }
        Ok(())
    }

    /// `early` and `late`, unless it has them.
    pub fn add_calendars(&mut self, plant: &mut Value) {
        if plant.get("calendars").is_none() {
            // A day of heartbeats would take too long.
            let may_rest_a_day = plant.get("alarms").is_none();
            plant["calendars"] = ["early", "late"].map(|id| self.calendar(id, may_rest_a_day)).into();
        }
    }

    fn add_to_machine(&mut self, machine: &mut Value) {
        let dice = &mut self.dice;
        if self.has_hours {
            dice.pick([None, Some("early"), Some("early"), Some("late")])
                .into_iter()
                .for_each(|id| machine["calendar"] = id.into());
            machine["over_breaks"] = dice.pick(["pause", "fit"]).into();
        }
        if self.has_speeds && machine.get("network").is_none() {
            machine["speed"] = dice.pick([1.0, 1.0, 0.7, 3.0]).into();
        }
        if dice.chance(self.blocking_share) {
            machine["blocking"] = true.into();
            self.blocking
                .extend(machine["id"].as_str().filter(|_| machine.get("location").is_none()).map(String::from));
        }
    }

    /// Shifts of seconds while the orders come, and then one that is long enough for all work.
    fn calendar(&mut self, id: &str, may_rest_a_day: bool) -> Value {
        let dice = &mut self.dice;
        let (zone, hour, weekday) = dice.pick(ZONES);
        let time = |second: i64| format!("{hour:02}:{:02}:{:02}", second / 60, second % 60);
        let (mut shifts, mut second) = (Vec::new(), dice.pick([0, 0, 4]));
        while second < BUSY_PERIOD * 3 / 2000 {
            let until = second + dice.millis(2, 20);
            shifts.push(json!({ "from": time(second), "until": time(until) }));
            second = until + dice.pick([0, 1, 3, 8]);
        }
        let until = format!("{:02}:00", (hour + 8) % 24);
        shifts.push(json!({ "days": format!("{weekday}-sat, mon"), "from": time(second), "until": until }));
        let date = if weekday == "thu" { "2026-01-01" } else { "2025-12-31" };
        let mut calendar = json!({ "id": id, "zone": zone, "shifts": shifts });
        for key in ["open", "closed"] {
            let from = dice.millis(0, 60);
            let window = [from, from + dice.millis(1, 15)].map(|second| format!("{date} {}", time(second)));
            calendar[key] =
                dice.chance(0.4).then(|| json!({ "from": window[0], "until": window[1] })).into_iter().collect();
        }
        if may_rest_a_day && dice.chance(0.15) {
            calendar["holidays"] = json!([date]);
        }
        calendar
    }

    /// Gives operations needs and overlaps, and makes a chain of those that would block each other.
    pub fn adorn(&mut self, mut operations: Vec<Operation>) -> Vec<Operation> {
        let dice = &mut self.dice;
        for (step, operation) in operations.iter_mut().enumerate() {
            for (id, capacity) in RESOURCES {
                if self.has_resources && dice.chance(0.35) {
                    operation.needs.insert(id.into(), dice.pick([0.5, 1.0, capacity]));
                }
            }
            if self.has_overlaps && step > 0 && dice.chance(0.5) {
                operation.after_start.push(format!("op{}", dice.below(step)));
            }
            if self.has_hours && dice.chance(0.15) {
                operation.over_breaks = Some(dice.pick([OverBreaks::Pause, OverBreaks::Fit]));
            }
        }
        let is_blocking = |id: &str| self.blocking.iter().any(|blocking| blocking == id);
        if !Routing::new(operations.clone()).is_ok_and(|routing| can_be_done(&routing, &is_blocking)) {
            operations.iter_mut().for_each(|operation| (operation.after, operation.after_start) = (None, Vec::new()));
        }
        operations
    }

    pub fn announcements(&mut self, machines: &[&str]) -> Vec<Announcement> {
        let dice = &mut self.dice;
        let count = if self.has_hours { dice.below(5) } else { 0 };
        let announcement = |_| {
            let at = dice.millis(0, BUSY_PERIOD);
            Announcement {
                machine: machines[dice.below(machines.len())].into(),
                at: Millis(at),
                from: dice.chance(0.6).then(|| Millis(at + dice.millis(0, 10_000))),
                lasts: Millis(dice.millis(1, 12_000)),
                open: dice.chance(0.3),
            }
        };
        (0..count).map(announcement).collect()
    }
}

/// Whether one piece gets through an empty plant without a swap, by trying every order of its operations.
pub fn can_be_done(routing: &Routing, is_blocking: &dyn Fn(&str) -> bool) -> bool {
    can_go_on(routing, is_blocking, &mut vec![None; routing.operations.len()])
}

fn can_go_on<'a>(routing: &'a Routing, is_blocking: &dyn Fn(&str) -> bool, done_on: &mut [Option<&'a str>]) -> bool {
    for step in 0..done_on.len() {
        if done_on[step].is_some() || routing.awaited(step).any(|before| done_on[before].is_none()) {
            continue;
        }
        for machine in routing.operations[step].on.keys() {
            let is_in_the_way = |earlier: usize| {
                done_on[earlier] == Some(machine)
                    && routing.successors(earlier).any(|it| it != step && done_on[it].is_none())
            };
            if is_blocking(machine) && (0..done_on.len()).any(is_in_the_way) {
                continue;
            }
            done_on[step] = Some(machine);
            if can_go_on(routing, is_blocking, done_on) {
                return true;
            }
            done_on[step] = None;
        }
    }
    !done_on.contains(&None)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_parts_of_an_assembly_cannot_both_wait_on_one_blocking_machine() {
        let operations = r#"[{"id": "a", "on": {"m": 1}}, {"id": "b", "on": {"m": 1}, "after": []},
            {"id": "c", "on": {"n": 1}, "after": ["a", "b"]}]"#;
        let routing = Routing::new(serde_json::from_str(operations).unwrap()).unwrap();
        assert!(!can_be_done(&routing, &|id| id == "m"));
        assert!(can_be_done(&routing, &|id| id == "n"));
    }
}
