//! One edge node: its births and deaths, the order of its messages, and when to ask it for a rebirth.

use super::datatype::Datatype;
use super::machine::Machine;
use super::payload::{Metric, Payload, Wire, command};
use super::sequence::Sequence;
use crate::bus::Message;
use crate::bus::adapter::Edge;
use crate::model::buses::sparkplug::{HostSpec, NAMESPACE};
use crate::model::{Time, shorten};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Birth,
    Data,
    Death,
}

struct Report {
    kind: Kind,
    device: Option<String>,
    topic: String,
    payload: Payload,
}

#[derive(Clone, Copy, PartialEq)]
enum Rebirth {
    Unwanted,
    Wanted,
    Requested,
    /// Its machines are lost, and it is still being asked.
    Unanswered,
}

pub(super) struct Node {
    pub machines: Vec<Machine>,
    command_topic: String,
    timeouts: HostSpec,
    /// None until a birth, and again once anything may have been missed.
    sequence: Option<Sequence<Report>>,
    bd_seq: Option<u64>,
    /// When devices that have not followed their node's birth count as lost.
    devices_due: Option<Time>,
    quiet_since: Time,
    rebirth: Rebirth,
    may_ask_at: Time,
    /// A node repeats its mistakes with every message, and once is enough to say so.
    complaints: Vec<String>,
}

impl Node {
    pub fn new(group: &str, id: &str, timeouts: HostSpec, now: Time) -> Node {
        Node {
            machines: Vec::new(),
            command_topic: format!("{NAMESPACE}{group}/NCMD/{id}"),
            timeouts,
            sequence: None,
            bd_seq: None,
            devices_due: None,
            quiet_since: now,
            rebirth: Rebirth::Wanted,
            may_ask_at: now,
            complaints: Vec::new(),
        }
    }

    pub fn hear(&mut self, kind: Kind, device: Option<&str>, message: &Message, edge: &mut Edge) {
        let payload = match Payload::read(&message.payload) {
            Ok(payload) => payload,
            Err(cause) => {
                self.complain(&message.topic, cause, edge);
                return self.lose_track();
            }
        };
        let seq = payload.sequence_number();
        let report = Report { kind, device: device.map(str::to_owned), topic: message.topic.clone(), payload };
        let due = match (kind, device, seq) {
            (Kind::Death, None, _) => return self.die(report.payload.bd_seq(), edge),
            (Kind::Birth, None, _) => {
                self.machines.iter_mut().for_each(Machine::forget);
                (self.sequence, self.bd_seq) = (Some(Sequence::after(seq)), report.payload.bd_seq());
                self.devices_due = Some(edge.now + self.timeouts.reorder_timeout);
                Some(vec![report])
            }
            (_, _, Some(seq)) => self.sequence.as_mut().and_then(|sequence| sequence.admit(seq, report, edge.now)),
            (_, _, None) => {
                self.complain(&message.topic, "the payload has no `seq`".into(), edge);
                None
            }
        };
        let Some(due) = due else { return self.lose_track() };
        for report in due {
            (self.quiet_since, self.rebirth) = (edge.now, Rebirth::Unwanted);
            if !self.apply(&report, edge) {
                return self.lose_track();
            }
            self.reconcile(edge);
        }
    }

    /// False if it shows that a birth was missed.
    fn apply(&mut self, report: &Report, edge: &mut Edge) -> bool {
        let mut misfits = Vec::new();
        for machine in self.machines.iter_mut().filter(|machine| machine.device() == report.device.as_deref()) {
            match report.kind {
                Kind::Birth => misfits.extend(machine.be_born(&report.payload.metrics).err()),
                Kind::Death => machine.die(edge),
                Kind::Data if machine.update(&report.payload.metrics, edge).is_err() => return false,
                Kind::Data => {}
            }
        }
        for cause in misfits {
            self.complain(&report.topic, format!("the birth does not fit the plant file: {cause}"), edge);
        }
        self.devices_due.take_if(|_| !self.machines.iter().any(Machine::is_unborn));
        true
    }

    fn die(&mut self, bd_seq: Option<u64>, edge: &mut Edge) {
        // A will that does not match is of another connection. Asking shows whether the present one is alive.
        self.want_rebirth();
        let was_born = self.bd_seq.is_some() || self.sequence.is_some();
        if was_born && (bd_seq.is_none() || bd_seq == self.bd_seq) {
            self.lose_track();
            self.machines.iter_mut().for_each(|machine| machine.die(edge));
            // It is born unasked when it returns, but that birth may get lost.
            self.may_ask_at = edge.now + self.timeouts.rebirth_interval;
        }
    }

    fn want_rebirth(&mut self) {
        if self.rebirth == Rebirth::Unwanted {
            self.rebirth = Rebirth::Wanted;
        }
    }

    fn lose_track(&mut self) {
        self.sequence = None;
        self.machines.iter_mut().for_each(Machine::forget);
        self.want_rebirth();
    }

    /// Asks at once, as the last request may never have left.
    pub fn connected(&mut self, edge: &mut Edge) {
        self.lose_track();
        self.rebirth = Rebirth::Wanted;
        self.request_rebirth(edge);
    }

    fn request_rebirth(&mut self, edge: &mut Edge) {
        if self.rebirth == Rebirth::Wanted {
            self.rebirth = Rebirth::Requested;
        } else {
            self.rebirth = Rebirth::Unanswered;
            self.machines.iter_mut().for_each(|machine| machine.lose(edge));
        }
        self.may_ask_at = edge.now + self.timeouts.rebirth_interval;
        let request = Metric {
            name: Some("Node Control/Rebirth".into()),
            datatype: Some(Datatype::BOOLEAN.0),
            value: Some(Wire::Boolean(true)),
            ..Metric::default()
        };
        edge.command(command(&self.command_topic, vec![request], edge.now));
    }

    fn complain(&mut self, topic: &str, cause: String, edge: &mut Edge) {
        const REMEMBERED: usize = 64;
        let complaint = format!("{}: {cause}", shorten(topic));
        if !self.complaints.contains(&complaint) {
            tracing::warn!("{complaint}");
            edge.complain(topic, &cause);
            self.complaints.truncate(REMEMBERED - 1);
            self.complaints.insert(0, complaint);
        }
    }

    pub fn assign(&mut self, place: usize, assignment: serde_json::Value, edge: &mut Edge) {
        if !self.machines.iter().any(Machine::is_awaited) {
            self.quiet_since = edge.now;
        }
        self.machines[place].assign(assignment);
        self.reconcile(edge);
    }

    fn reconcile(&mut self, edge: &mut Edge) {
        if self.rebirth != Rebirth::Unanswered {
            self.machines.iter_mut().for_each(|machine| machine.reconcile(edge));
        }
    }

    fn gap_deadline(&self) -> Option<Time> {
        Some(self.sequence.as_ref()?.gap_since? + self.timeouts.reorder_timeout)
    }

    /// The loss of a node's last message leaves no gap to be seen.
    fn quiet_deadline(&self) -> Option<Time> {
        let is_awaited = self.rebirth == Rebirth::Unwanted && self.machines.iter().any(Machine::is_awaited);
        is_awaited.then(|| self.quiet_since + self.timeouts.quiet_timeout)
    }

    fn request_deadline(&self) -> Option<Time> {
        (self.rebirth != Rebirth::Unwanted).then_some(self.may_ask_at)
    }

    pub fn next_deadline(&self) -> Option<Time> {
        let own = [self.gap_deadline(), self.quiet_deadline(), self.request_deadline(), self.devices_due];
        let served = self.machines.iter().filter(|_| self.rebirth != Rebirth::Unanswered);
        own.into_iter().chain(served.map(Machine::next_deadline)).flatten().min()
    }

    pub fn wake(&mut self, edge: &mut Edge) {
        let now = edge.now;
        let is_due = |deadline: Option<Time>| deadline.is_some_and(|deadline| deadline <= now);
        if is_due(self.gap_deadline()) {
            self.lose_track();
        }
        if self.devices_due.take_if(|due| *due <= now).is_some() {
            self.machines.iter_mut().filter(|machine| machine.is_unborn()).for_each(|machine| machine.lose(edge));
        }
        if is_due(self.quiet_deadline()) {
            self.want_rebirth();
        }
        if is_due(self.request_deadline()) {
            self.request_rebirth(edge);
        }
        self.reconcile(edge);
    }
}
