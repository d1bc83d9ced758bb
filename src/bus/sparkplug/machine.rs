//! One machine: events from the levels of its metrics, and writes until those levels agree with its assignment.

use serde_json::{Value, json};

use super::levels::{Levels, Undeclared};
use super::payload::{Metric, command};
use crate::bus::adapter::{Edge, Resource};
use crate::bus::counts::{Counts, quantity_in};
use crate::model::buses::sparkplug::{Death, DeviceSpec, ID_TEMPLATE, NAMESPACE, Status, fill};
use crate::model::{Name, Per, Span, Time, shorten};

/// How the ids of assignments begin. Any other job was entered at the machine, and is left alone.
const OUR_IDS: &str = "a-";

#[derive(Clone, Copy, PartialEq)]
enum Write {
    /// The totals before the job. The machine keeps them for us, as we may be restarted.
    Mark,
    Assignment,
    Withdrawal,
}

/// What the engine has been told last.
#[derive(Default)]
struct Told {
    status: Option<Status>,
    status_at: Time,
    started: Option<String>,
    finished: Option<String>,
    refused: Option<String>,
}

pub(super) struct Machine {
    pub resource: Resource,
    spec: DeviceSpec,
    command_topic: String,
    resend_interval: Span,
    /// Where silence raises an alarm: a live node that has nothing to report is not silent.
    heartbeat: Option<Span>,
    life: Life,
    assignment: Value,
    /// The id and quantity of its last assignment, which may end after it was withdrawn.
    last_lot: Option<(String, u64)>,
    /// How far the counter was seen to rise under the current job's id.
    seen_rise: u64,
    /// Work was taken away that the machine may have been sent, though it has not echoed it.
    owes_withdrawal: bool,
    told: Told,
    written: Option<(Write, Time)>,
    /// There was nothing to write when it was last looked at.
    was_settled: bool,
}

enum Life {
    Unborn,
    /// Its birth does not fit the plant file.
    Misfit,
    Born(Levels),
}

impl Machine {
    pub fn new(id: Name, spec: DeviceSpec, resend_interval: Span, heartbeat: Option<Span>) -> Machine {
        let DeviceSpec { group, node, device, .. } = &spec;
        let command_topic = match device {
            Some(device) => format!("{NAMESPACE}{group}/DCMD/{node}/{device}"),
            None => format!("{NAMESPACE}{group}/NCMD/{node}"),
        };
        Machine {
            resource: Resource::Machine(id),
            spec,
            command_topic,
            resend_interval,
            heartbeat,
            life: Life::Unborn,
            assignment: Value::Null,
            last_lot: None,
            seen_rise: 0,
            owes_withdrawal: false,
            told: Told::default(),
            written: None,
            was_settled: false,
        }
    }

    pub fn device(&self) -> Option<&str> {
        self.spec.device.as_deref()
    }

    pub fn is_unborn(&self) -> bool {
        matches!(self.life, Life::Unborn)
    }

    /// Whether the loss of its last message could hold up work.
    pub fn is_awaited(&self) -> bool {
        self.assigned().is_some() || self.told.status != Some(Status::Ready)
    }

    pub fn assign(&mut self, assignment: Value) {
        if assignment["assignment"] != self.assignment["assignment"] {
            let was_sent = matches!(self.written, Some((Write::Assignment, _)));
            self.owes_withdrawal = was_sent && self.open_assignment().is_some();
            self.written = None;
        }
        if let Some(id) = assignment["assignment"].as_str() {
            self.last_lot = Some((id.to_owned(), quantity_in(&assignment)));
        }
        self.assignment = assignment;
    }

    pub fn be_born(&mut self, metrics: &[Metric]) -> Result<(), String> {
        (self.life, self.seen_rise) = (Life::Misfit, 0);
        self.life = Life::Born(Levels::declared(metrics, &self.spec)?);
        Ok(())
    }

    pub fn update(&mut self, metrics: &[Metric], edge: &mut Edge) -> Result<(), Undeclared> {
        let job = self.id_in(Some(&self.spec.job)).map(str::to_owned);
        let count = self.value(self.spec.counter.as_ref()).map(str::to_owned);
        match &mut self.life {
            Life::Unborn => return Err(Undeclared),
            Life::Misfit => {}
            Life::Born(levels) => levels.update(metrics)?,
        }
        // A counter that was reset during the job stays below its mark.
        let is_at_mark = self.value(self.spec.counter.as_ref()) == self.value(self.spec.counter_mark.as_ref());
        let Some(id) = job.as_deref().filter(|&id| Some(id) == self.id_in(Some(&self.spec.job))) else {
            self.seen_rise = 0;
            return Ok(());
        };
        let rise = self.counted_from(count.as_deref(), id);
        self.seen_rise = self.seen_rise.saturating_add(rise);
        if !is_at_mark && rise > 0 && self.seen_rise >= self.rise_that_ends(id) {
            self.tell_of_job("finished", job, |told| &mut told.finished, edge);
        }
        Ok(())
    }

    /// Its values can no longer be trusted. The engine is not told, as a birth should follow at once.
    pub fn forget(&mut self) {
        self.life = Life::Unborn;
    }

    pub fn die(&mut self, edge: &mut Edge) {
        self.forget();
        match self.spec.death {
            Death::Lost => self.lose(edge),
            Death::Down => self.tell_status(Status::Down, "Sparkplug death", edge),
        }
    }

    /// A machine that is down stays so.
    pub fn lose(&mut self, edge: &mut Edge) {
        if self.told.status != Some(Status::Down) {
            self.tell_status(Status::Lost, "", edge);
        }
    }

    /// Reports what has changed, and writes what is due.
    pub fn reconcile(&mut self, edge: &mut Edge) {
        match self.life {
            Life::Unborn => {}
            Life::Born(_) if self.levels().is_some() => {
                self.report(edge);
                self.write(edge);
            }
            Life::Born(ref levels) => {
                if self.told.status.is_none_or(|status| status == Status::Ready) {
                    let metric = levels.in_doubt();
                    tracing::warn!(machine = ?self.resource, metric, "the metric's quality is bad, so it gets no work");
                }
                self.lose(edge);
            }
            Life::Misfit => self.lose(edge),
        }
    }

    pub fn next_deadline(&self) -> Option<Time> {
        let write = self.wanted_write().map(|write| self.due_time_of(write));
        write.into_iter().chain(self.next_heartbeat()).min()
    }

    /// None unless they can be trusted.
    fn levels(&self) -> Option<&Levels> {
        if let Life::Born(levels) = &self.life { levels.in_doubt().is_none().then_some(levels) } else { None }
    }

    fn value(&self, metric: Option<&Name>) -> Option<&str> {
        self.levels()?.value(metric?)
    }

    fn id_in(&self, metric: Option<&Name>) -> Option<&str> {
        self.value(metric).filter(|id| id.starts_with(OUR_IDS))
    }

    fn quantity_of(&self, id: &str) -> Option<u64> {
        self.last_lot.as_ref().filter(|(last, _)| last == id).map(|&(_, quantity)| quantity)
    }

    fn counts_pieces(&self) -> bool {
        self.spec.counter.is_some() && self.spec.counter_per != Some(Per::Lot)
    }

    fn rise_that_ends(&self, id: &str) -> u64 {
        self.quantity_of(id).filter(|_| self.counts_pieces()).unwrap_or(1)
    }

    fn counted_from(&self, from: Option<&str>, id: &str) -> u64 {
        let counter = self.levels().zip(self.spec.counter.as_ref());
        counter.and_then(|(levels, counter)| levels.rise(counter, from, self.rise_that_ends(id))).unwrap_or(0)
    }

    fn counted_from_mark(&self, id: &str) -> u64 {
        self.counted_from(self.value(self.spec.counter_mark.as_ref()), id)
    }

    fn finished(&self, id: &str) -> Value {
        let (spec, quantity) = (&self.spec, self.quantity_of(id));
        // Once another job has begun, the counts are that one's.
        let levels = self.levels().filter(|_| self.id_in(Some(&spec.job)).is_none_or(|job| job == id));
        let pieces = |metric: &Option<Name>, mark: &Option<Name>| {
            levels?.pieces(metric.as_ref()?, mark.as_deref(), quantity.unwrap_or(1))
        };
        let (good, scrap) = (pieces(&spec.good, &spec.good_mark), pieces(&spec.scrap, &spec.scrap_mark));
        // A withdrawn lot of unknown size may have stopped at any piece.
        let may_be_partial = quantity.is_none() && self.counts_pieces() && spec.is_told_quantity();
        let counted = may_be_partial.then(|| self.counted_from_mark(id).saturating_sub(scrap.unwrap_or(0)));
        Counts { good: good.or(counted), scrap }.finished(&self.resource, id, quantity)
    }

    /// The marks that differ from their totals, each with the value that it is to get.
    fn stale_marks(&self) -> impl Iterator<Item = (&Name, &str)> {
        let wanted = self.spec.totals().filter_map(|(total, mark)| Some((mark, self.value(Some(total))?)));
        wanted.filter(|&(mark, total)| self.value(Some(mark)) != Some(total))
    }

    fn assigned(&self) -> Option<&str> {
        self.assignment["assignment"].as_str()
    }

    fn is_open(&self, id: &str) -> bool {
        [&self.told.finished, &self.told.refused].iter().all(|closed| closed.as_deref() != Some(id))
    }

    fn open_assignment(&self) -> Option<&str> {
        self.assigned().filter(|id| self.is_open(id))
    }

    /// A job's end comes before the status: after `down` it would be redone, and after `ready` given out again.
    fn report(&mut self, edge: &mut Edge) {
        let job = self.id_in(Some(&self.spec.job));
        let counted = job.filter(|id| self.counted_from_mark(id) >= self.rise_that_ends(id));
        let finished = self.id_in(self.spec.finished.as_ref()).or(counted);
        let refused = self.id_in(self.spec.refused.as_ref()).filter(|&id| Some(id) == self.assigned());
        let started = job.filter(|&id| Some(id) == self.open_assignment());
        let [started, finished, refused] = [started, finished, refused].map(|id| id.map(str::to_owned));
        self.tell_of_job("started", started, |told| &mut told.started, edge);
        // An older id must not displace the end of the current job, which the engine has yet to take in.
        if self.assigned().is_none() || self.assigned() != self.told.finished.as_deref() {
            self.tell_of_job("finished", finished, |told| &mut told.finished, edge);
        }
        self.tell_of_job("refused", refused, |told| &mut told.refused, edge);

        let state = self.value(self.spec.state.as_ref());
        let meaning = state.and_then(|state| self.spec.states.get(state).or_else(|| self.spec.states.get("*")));
        let status = if self.spec.state.is_none() { Status::Ready } else { meaning.copied().unwrap_or(Status::Lost) };
        // As long as it goes on with withdrawn work, `ready` would bring it that same work once more.
        let goes_on =
            self.spec.finished.is_some() && self.id_in(Some(&self.spec.job)).is_some_and(|id| self.is_open(id));
        let status = if goes_on && self.told.status == Some(Status::Down) && self.spec.death == Death::Down {
            Status::Down
        } else {
            status
        };
        if self.told.status != Some(status) || self.next_heartbeat().is_some_and(|due| due <= edge.now) {
            let state = shorten(state.unwrap_or("null"));
            if status == Status::Lost && meaning.is_none() {
                tracing::warn!(machine = ?self.resource, "its state `{state}` is not in `states`, so it gets no work");
            }
            self.told.status = None;
            self.tell_status(status, &state, edge);
        }
    }

    fn next_heartbeat(&self) -> Option<Time> {
        let is_ready = self.levels().is_some() && self.told.status == Some(Status::Ready);
        self.heartbeat.filter(|_| is_ready).map(|interval| self.told.status_at + interval)
    }

    fn tell_of_job(
        &mut self,
        kind: &str,
        id: Option<String>,
        last: fn(&mut Told) -> &mut Option<String>,
        edge: &mut Edge,
    ) {
        if id.is_some() && id != *last(&mut self.told) {
            let finished = id.as_deref().filter(|_| kind == "finished").map(|id| self.finished(id));
            edge.report(&self.resource, &finished.unwrap_or_else(|| json!({"type": kind, "assignment": id})));
            *last(&mut self.told) = id;
            // To the engine, any report ends `lost`.
            self.told.status.take_if(|status| *status == Status::Lost);
        }
    }

    fn tell_status(&mut self, status: Status, reason: &str, edge: &mut Edge) {
        if self.told.status.replace(status) != Some(status) {
            self.told.status_at = edge.now;
            let event = match status {
                Status::Down if !reason.is_empty() => json!({"type": status, "reason": reason}),
                _ => json!({"type": status}),
            };
            edge.report(&self.resource, &event);
            // The engine withdraws the work in this epoch, and it must not be written again before we hear of that.
            if status == Status::Down {
                self.assign(Value::Null);
            }
        }
    }

    fn wanted_write(&self) -> Option<Write> {
        self.levels()?;
        let job = self.id_in(Some(&self.spec.job));
        if self.assigned().is_none() {
            return (self.owes_withdrawal || job.is_some_and(|id| self.is_open(id))).then_some(Write::Withdrawal);
        }
        if job == Some(self.open_assignment()?) || self.told.status != Some(Status::Ready) {
            return None;
        }
        // The id waits for the mark's echo, so that it is never seen beside the mark of the job before.
        match self.stale_marks().next() {
            _ if self.spec.counter.is_some() && self.value(self.spec.counter.as_ref()).is_none() => None,
            None => Some(Write::Assignment),
            Some(_) => Some(Write::Mark),
        }
    }

    fn due_time_of(&self, write: Write) -> Time {
        self.written.filter(|&(last, _)| last == write).map_or(self.told.status_at, |(_, at)| at + self.resend_interval)
    }

    fn write(&mut self, edge: &mut Edge) {
        let Some(write) = self.wanted_write() else {
            // A job that a birth shows was written by an earlier daemon.
            if self.assigned().is_some() && self.assigned() == self.id_in(Some(&self.spec.job)) {
                self.written = Some((Write::Assignment, edge.now));
            }
            self.was_settled = true;
            return;
        };
        if std::mem::take(&mut self.was_settled) {
            // The echo has vanished, and the message that says why gets time to arrive.
            self.written.iter_mut().for_each(|(_, at)| *at = edge.now);
        }
        let Some(levels) = self.levels().filter(|_| self.due_time_of(write) <= edge.now) else { return };
        let texts = self.texts(write).into_iter();
        match texts.map(|(name, text)| levels.write(name, &text)).collect() {
            Ok(metrics) => edge.command(command(&self.command_topic, metrics, edge.now)),
            Err(cause) => {
                edge.complain(&self.command_topic, &cause);
                self.tell_of_job("refused", self.assigned().map(str::to_owned), |told| &mut told.refused, edge);
            }
        }
        (self.written, self.owes_withdrawal) = (Some((write, edge.now)), false);
    }

    /// The id is last, so a machine that starts on it has the rest by then.
    fn texts(&self, write: Write) -> Vec<(&Name, String)> {
        let field = |field: &str| match &self.assignment[field] {
            Value::String(text) => text.clone(),
            Value::Null if field == "piece" => "1".into(),
            Value::Null if field == "done" => "0".into(),
            Value::Null => String::new(),
            other => other.to_string(),
        };
        let (id, others): (Vec<_>, Vec<_>) = self.spec.write.iter().partition(|(_, text)| &***text == ID_TEMPLATE);
        match write {
            Write::Mark => self.stale_marks().map(|(mark, total)| (mark, total.to_owned())).collect(),
            Write::Assignment => {
                others.into_iter().chain(id).map(|(name, text)| (name, fill(text, field).unwrap_or_default())).collect()
            }
            Write::Withdrawal => id.into_iter().map(|(name, _)| (name, String::new())).collect(),
        }
    }
}
