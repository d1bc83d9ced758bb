//! A journal or traffic log as a scenario: its arrivals, cancels, durations and breakdowns, without its decisions.

use std::collections::{HashMap, HashSet};

use dispatchd::Message;
use serde::Deserialize;
use serde_json::Value;

use super::orders::Release;
use super::settings::Breakdown;
use super::{Order, Pace};
use crate::shop::Shop;
use crate::time::{Millis, When};
use crate::wire::{Assignment, Topic};

#[derive(Default)]
pub struct Recorded {
    pub orders: Vec<Order>,
    pub breakdowns: Vec<Breakdown>,
    /// Why each event that could not be used was left out.
    pub skipped: Vec<String>,
}

#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "kebab-case")]
enum Event {
    Release(Release),
    Cancel { order: String },
    Ready,
    Started,
    Finished { assignment: String },
    Refused,
    Down { until: Option<When> },
}

/// An assignment that has not ended yet.
struct Open {
    assignment: Assignment,
    since: i64,
    setup: i64,
}

#[derive(Default)]
struct MachineLog {
    family: Option<String>,
    open: Option<Open>,
    /// Its `repair` is filled in when the machine is ready again.
    outage: Option<Breakdown>,
}

struct Reader<'a> {
    shop: &'a Shop,
    origin: i64,
    recorded: Recorded,
    positions: HashMap<String, usize>,
    machines: Vec<MachineLog>,
    event_ids: HashSet<(String, String)>,
    assignment_ids: HashSet<String>,
}

impl Recorded {
    /// `shop` is the plant in which the messages were recorded.
    pub fn new(messages: &[(i64, Message)], shop: &Shop) -> Recorded {
        let times = || messages.iter().map(|&(time, _)| time);
        let (origin, end) = (times().min().unwrap_or(0), times().max().unwrap_or(0));
        let machines =
            shop.machines.iter().map(|machine| MachineLog { family: machine.family.clone(), open: None, outage: None });
        let mut reader = Reader {
            shop,
            origin,
            recorded: Recorded::default(),
            positions: HashMap::new(),
            machines: machines.collect(),
            event_ids: HashSet::new(),
            assignment_ids: HashSet::new(),
        };
        for (time, message) in messages {
            if let Err(cause) = reader.message(time - origin, message) {
                reader.recorded.skipped.push(format!("{}: {cause}", message.topic));
            }
        }
        // Work that needs a machine which never came back must still end.
        (0..shop.machines.len()).for_each(|machine| reader.repair(machine, end - origin));
        reader.recorded
    }
}

impl Reader<'_> {
    fn message(&mut self, now: i64, message: &Message) -> Result<(), String> {
        let machine = match Topic::parse(&message.topic) {
            Some(Topic::Orders) => None,
            Some(Topic::Events(machine)) => Some(self.shop.machine(&machine)?),
            Some(Topic::Assignment(machine)) => {
                let assignment = Assignment::decode(&message.payload)?;
                return assignment.map_or(Ok(()), |assignment| self.assigned(now, &machine, assignment));
            }
            _ => return Ok(()),
        };
        let events = match serde_json::from_slice(&message.payload).map_err(|error| error.to_string())? {
            Value::Array(events) => events,
            event => vec![event],
        };
        for event in events {
            let id = event.get("id").filter(|id| !id.is_null());
            if id.is_some_and(|id| !self.event_ids.insert((message.topic.clone(), id.to_string()))) {
                continue;
            }
            let event = serde_json::from_value(event).map_err(|error| error.to_string());
            if let Err(cause) = event.and_then(|event| self.event(now, machine, event)) {
                self.recorded.skipped.push(format!("{}: {cause}", message.topic));
            }
        }
        Ok(())
    }

    fn event(&mut self, now: i64, machine: Option<usize>, event: Event) -> Result<(), String> {
        match (machine, event) {
            (None, Event::Release(release)) => {
                let order = release.into_order(self.shop, self.origin, now)?;
                if self.positions.contains_key(&order.id) {
                    return Err(format!("order `{}` is released a second time", order.id));
                }
                self.positions.insert(order.id.clone(), self.recorded.orders.len());
                self.recorded.orders.push(order);
            }
            (None, Event::Cancel { order }) => {
                let order = self.order(&order)?;
                order.cancel.get_or_insert(now.max(order.arrival));
            }
            (Some(machine), Event::Ready) => self.repair(machine, now),
            (Some(machine), Event::Down { until }) => {
                let estimate = until.map(|until| until.resolve(self.origin, now) - now);
                let outage = Breakdown { estimate, ..Breakdown::new(&self.shop.machines[machine].id, now, 0, false) };
                self.repair(machine, now);
                self.machines[machine].outage = Some(outage);
            }
            (Some(machine), Event::Finished { assignment }) => return self.finished(now, machine, &assignment),
            (Some(_), Event::Started | Event::Refused) => {}
            _ => return Err("the event does not belong on this topic".into()),
        }
        Ok(())
    }

    fn order(&mut self, id: &str) -> Result<&mut Order, String> {
        let position = self.positions.get(id).ok_or_else(|| format!("the release of order `{id}` was not recorded"))?;
        Ok(&mut self.recorded.orders[*position])
    }

    fn repair(&mut self, machine: usize, now: i64) {
        if let Some(outage) = self.machines[machine].outage.take() {
            self.recorded.breakdowns.push(Breakdown { repair: Millis((now - outage.at.0).max(0)), ..outage });
        }
    }

    fn assigned(&mut self, now: i64, machine: &str, assignment: Assignment) -> Result<(), String> {
        if !self.assignment_ids.insert(assignment.id.clone()) {
            return Ok(());
        }
        let machine = self.shop.machine(machine)?;
        let routing = self.order(&assignment.order)?.routing.clone();
        let step = routing.position(&assignment.operation).ok_or("the order has no such operation")?;
        let log = &mut self.machines[machine];
        let setup = self.shop.machines[machine].change_over(&mut log.family, &routing.operations[step])
            + self.shop.travel_time(machine, &assignment);
        log.open = Some(Open { assignment, since: now, setup });
        Ok(())
    }

    fn finished(&mut self, now: i64, machine: usize, id: &str) -> Result<(), String> {
        let open = self.machines[machine].open.take_if(|open| open.assignment.id == id);
        let Open { assignment, since, setup } = open.ok_or_else(|| format!("assignment `{id}` was not open"))?;
        let whole = (now - since - setup).max(0) as f64 / (1.0 - assignment.done).clamp(0.01, 1.0);
        let machine = &self.shop.machines[machine].id;
        let order = self.order(&assignment.order)?;
        let step = order.routing.position(&assignment.operation);
        let range = step.and_then(|step| order.routing.operations[step].on.get(machine));
        let pace = Pace::observed(whole, *range.ok_or("the machine cannot do the operation that it finished")?);
        order.recorded_paces.insert((assignment.piece.saturating_sub(1), assignment.operation), pace);
        Ok(())
    }
}
