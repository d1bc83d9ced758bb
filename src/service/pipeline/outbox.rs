//! What is to be published. Nothing leaves here before its epoch is durable.

use std::collections::{BTreeMap, VecDeque};

use super::intake::Receipt;
use crate::bus::{Message, Topic, Topics};
use crate::engine::{Assignment, Changes, Engine, Progress, Record};
use crate::model::limits;

/// Keeps a receipts message small enough for clients and brokers with modest packet limits.
const RECEIPTS_IN_MESSAGE: usize = 50;

pub(super) struct Outbox {
    pub topics: Topics,
    /// Waiting for the sync. Progress has its number.
    held: Vec<(Message, Option<u64>)>,
    /// The last durable message of every retained topic.
    retained: BTreeMap<String, Message>,
    undelivered: VecDeque<(u64, Message)>,
    /// Released, but the caller was given an error instead.
    unreturned: Vec<Message>,
    /// The plant has changed, and topics of lost machines are to be forgotten at the next release.
    replaces_retained: bool,
}

impl Outbox {
    pub fn new(topics: Topics, engine: &Engine) -> Outbox {
        let (held, retained, undelivered, unreturned) = Default::default();
        let mut outbox = Outbox { topics, held, retained, undelivered, unreturned, replaces_retained: false };
        let machines = 0..engine.state().stations().len();
        let routes = (0..engine.state().vehicles().len()).collect();
        outbox.add_changes(
            engine,
            &Changes { assignments: machines.collect(), routes, alarms: true, ..Changes::default() },
        );
        engine.undelivered().for_each(|progress| outbox.add_progress(progress));
        outbox.release();
        outbox
    }

    pub fn add_epoch(&mut self, engine: &mut Engine, record: &Record) {
        let changes = engine.take_changes();
        self.replaces_retained |=
            record.inputs.iter().any(|input| matches!(input, crate::engine::Input::Configured { .. }));
        self.add_changes(engine, &changes);
        super::certificate::announce(&changes);
        record.progress.iter().for_each(|progress| self.add_progress(progress));
        metrics::counter!("dispatchd_assignments_total").increment(record.assignments.len() as u64);
        for Assignment { id, machine, order, operation, .. } in &record.assignments {
            tracing::debug!(%machine, %order, %operation, %id, "assigned");
        }
    }

    fn add_changes(&mut self, engine: &Engine, changes: &Changes) {
        for &machine in &changes.assignments {
            let topic =
                self.topics.name(&Topic::MachineAssignment((*engine.state().plant().machines[machine].id).into()));
            let payload = Assignment::payload(engine.standing_assignment(machine));
            self.held.push((Message::json(topic, &payload).retain(), None));
        }
        for &vehicle in &changes.routes {
            let topic =
                self.topics.name(&Topic::VehicleAssignment((*engine.state().plant().vehicles[vehicle].id).into()));
            self.add_if_new(Message::json(topic, &engine.route_payload(vehicle)).retain());
        }
        if changes.alarms {
            self.add_if_new(Message::json(self.topics.name(&Topic::Alarms), &engine.alarms()).retain());
        }
    }

    fn add_if_new(&mut self, message: Message) {
        let held = self.held.iter().rev().map(|(held, _)| held).find(|held| held.topic == message.topic);
        if self.replaces_retained || held.or(self.retained.get(&message.topic)) != Some(&message) {
            self.held.push((message, None));
        }
    }

    fn add_progress(&mut self, progress: &Progress) {
        self.held.push((Message::json(self.topics.name(&Topic::Progress), &progress.payload()), Some(progress.number)));
    }

    pub fn add_receipts(&mut self, receipts: &[Receipt<'_>]) {
        let messages =
            receipts.chunks(RECEIPTS_IN_MESSAGE).map(|some| Message::json(self.topics.name(&Topic::Receipts), &some));
        self.held.extend(messages.map(|message| (message, None)));
    }

    /// To be called once everything added is durable.
    pub fn release(&mut self) -> Vec<Message> {
        if std::mem::take(&mut self.replaces_retained) {
            self.retained.clear();
        }
        let mut released = std::mem::take(&mut self.unreturned);
        for (message, number) in std::mem::take(&mut self.held) {
            if message.retained {
                self.retained.insert(message.topic.clone(), message.clone());
            }
            self.undelivered.extend(number.map(|number| (number, message.clone())));
            released.push(message);
        }
        self.undelivered.drain(..self.undelivered.len().saturating_sub(limits::UNDELIVERED_PROGRESS));
        released
    }

    pub fn put_back(&mut self, released: Vec<Message>) {
        self.unreturned = released;
    }

    pub fn standing(&self) -> Vec<Message> {
        self.retained.values().chain(self.undelivered.iter().map(|(_, message)| message)).cloned().collect()
    }

    /// The number of the progress message that this one was, if it was the oldest undelivered one.
    pub fn delivered(&mut self, message: &Message) -> Option<u64> {
        self.undelivered.pop_front_if(|(_, oldest)| oldest == message).map(|(number, _)| number)
    }
}
