//! The daemon without its IO: messages in, an epoch, a sync, messages out.

mod certificate;
mod clock;
mod forecasts;
mod intake;
mod outbox;
mod planning;
mod standby;
mod translation;

use std::sync::Arc;
use std::time::Instant;

use clock::Clock;
pub(crate) use forecasts::ForecastPayload;
use forecasts::Forecasts;
pub(crate) use intake::{Answer, Receipt};
use outbox::Outbox;
use planning::Planning;
pub(crate) use planning::snapshot_of;
use translation::Translation;

use crate::bus::adapter::Subscription;
use crate::bus::{Message, Topic, Topics};
use crate::dispatch::Advice;
use crate::engine::{Engine, Epoch, Input, Mode};
use crate::journal::{Disk, Journal, Log, Settings};
use crate::model::{Plant, Time};
use crate::{Error, Policy};

/// Everything that `dispatchd run` does between the broker and the disk, on a clock that the caller supplies.
///
/// Instants are milliseconds from the Unix epoch.
///
/// ```
/// use dispatchd::{Dispatcher, Message, Plant, Policy};
///
/// let plant = Plant::parse("name = 'shop'\n[[machines]]\nid = 'saw'")?;
/// let mut dispatcher = Dispatcher::new(plant, Policy::Almm, 0);
/// let order = r#"{"type": "release", "order": "A", "operations": [{"id": "cut", "on": {"saw": "5s"}}]}"#;
/// let published = dispatcher.handle(0, &[
///     Message::new("dispatch/v1/shop/machines/saw/events", r#"{"type": "ready"}"#),
///     Message::new("dispatch/v1/shop/orders", order),
/// ])?;
/// assert_eq!(published[0].topic, "dispatch/v1/shop/machines/saw/assignment");
/// # Ok::<(), dispatchd::Error>(())
/// ```
pub struct Dispatcher {
    engine: Engine,
    journal: Option<Box<dyn Log>>,
    inbound: Topics,
    outbox: Outbox,
    translation: Translation,
    clock: Clock,
    /// Inputs of our own that go into the next epoch.
    deferred: Vec<Input>,
    planning: Planning,
    forecasts: Forecasts,
    /// For the next epoch, each with the last one that it allows for.
    advice: Vec<(u64, Advice)>,
    checks_liveness: bool,
}

/// How a dispatcher decides, and where it publishes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Role {
    pub policy: Policy,
    pub shadow_prefix: Option<String>,
}

impl Role {
    fn mode(&self) -> Mode {
        Mode { policy: self.policy, shadow: self.shadow_prefix.is_some() }
    }

    pub fn outbound(&self, plant: &Plant) -> Topics {
        self.shadow_prefix.as_ref().map_or_else(|| Topics::live(plant), |prefix| Topics::new(prefix, plant.name()))
    }
}

fn check_mode(mode: Mode, plant: &Plant) -> Result<(), Error> {
    match mode.shadow && (plant.has_vehicles() || plant.spec.has_adapters()) {
        true => Err(Error::new("shadow mode follows only machines that speak our messages, not vehicles or adapters")),
        false => Ok(()),
    }
}

impl Dispatcher {
    /// A dispatcher that keeps no journal.
    pub fn new(plant: Plant, policy: Policy, now: i64) -> Dispatcher {
        let role = Role { policy, shadow_prefix: None };
        let plant = Arc::new(plant);
        Dispatcher::around(Engine::new(plant.clone(), role.mode(), Clock::bounded(now)), None, &plant, &role, now)
    }

    /// Picks up the journal on `disk`, or begins one. A segment is full after `segment_bytes` of epochs.
    ///
    /// # Errors
    ///
    /// The disk fails, the journal is damaged, or `plant` differs from the journal's so as to strand open work.
    pub fn open(
        plant: Plant,
        policy: Policy,
        disk: Box<dyn Disk>,
        segment_bytes: u64,
        now: i64,
    ) -> Result<Dispatcher, Error> {
        let settings = Settings { segment_bytes, ..Settings::default() };
        Dispatcher::open_as(plant, &Role { policy, shadow_prefix: None }, disk, settings, now)
    }

    pub(crate) fn open_as(
        plant: Plant,
        role: &Role,
        disk: Box<dyn Disk>,
        settings: Settings,
        now: i64,
    ) -> Result<Dispatcher, Error> {
        check_mode(role.mode(), &plant)?;
        let plant = Arc::new(plant);
        let fresh = Engine::new(plant.clone(), role.mode(), Clock::bounded(now));
        let (journal, engine) = Journal::open(disk, settings, fresh)?;
        Dispatcher::resuming(engine, Box::new(journal), &plant, role, now)
    }

    fn resuming(
        engine: Engine,
        journal: Box<dyn Log>,
        plant: &Arc<Plant>,
        role: &Role,
        now: i64,
    ) -> Result<Dispatcher, Error> {
        let mut dispatcher = Dispatcher::around(engine, Some(journal), plant, role, now);
        dispatcher.deferred.push(Input::Started);
        dispatcher.configure(plant, role.mode())?;
        Ok(dispatcher)
    }

    /// `plant` gives the topics, which may have moved since the journal was written.
    fn around(engine: Engine, journal: Option<Box<dyn Log>>, plant: &Plant, role: &Role, now: i64) -> Dispatcher {
        let (outbox, mut clock) = (Outbox::new(role.outbound(plant), &engine), Clock::new(engine.state().now(), now));
        let standing = outbox.standing();
        let mut translation =
            Translation::new(engine.state().plant().clone(), Topics::live(plant), &standing, clock.read(now));
        translation.inherit(&standing, &engine);
        Dispatcher {
            inbound: Topics::live(plant),
            translation,
            outbox,
            clock,
            deferred: Vec::new(),
            planning: Planning::None,
            forecasts: Forecasts::default(),
            advice: Vec::new(),
            checks_liveness: false,
            engine,
            journal,
        }
    }

    /// Runs one epoch on these messages, syncs it, and returns what to publish, in order.
    ///
    /// # Errors
    ///
    /// The disk has failed. None of the messages may then be acknowledged: call again later, with them, and the write
    /// is tried again first. A bad message is no error, and gets a receipt.
    pub fn handle(&mut self, now: i64, inbound: &[Message]) -> Result<Vec<Message>, Error> {
        let mut outbound = self.commit()?;
        let before = self.engine.epochs();
        self.decide(now, inbound);
        let has_decided = self.engine.epochs() > before;
        match self.commit() {
            Ok(later) => outbound.extend(later),
            Err(cause) => {
                self.outbox.put_back(outbound);
                return Err(cause);
            }
        }
        if let Some(work) = (self.checks_liveness && has_decided).then(|| self.engine.overlooked_work()).flatten() {
            self.outbox.put_back(outbound);
            return Err(Error::new(format!(
                "epoch {} has overlooked work: asked afresh, {work}",
                self.engine.epochs()
            )));
        }
        self.plan_in_turn();
        self.forecast_in_turn(&mut outbound);
        Ok(outbound)
    }

    /// For tests: after each epoch, [`Dispatcher::handle`] asks every machine and vehicle afresh on a copy of the state,
    /// and fails if one would start anything more. This is slow.
    #[must_use]
    pub fn with_liveness_check(self) -> Dispatcher {
        Dispatcher { checks_liveness: true, ..self }
    }

    /// When to call [`Dispatcher::handle`] again if no message arrives before.
    pub fn next_deadline(&self) -> Option<i64> {
        let state = self.engine.state();
        let reconfigures = self.deferred.iter().any(|input| matches!(input, Input::Configured { .. }));
        let due = if reconfigures || !self.advice.is_empty() { Some(state.now()) } else { state.next_timer() };
        due.into_iter().chain(self.translation.next_deadline()).min().map(|instant| self.clock.wall_time_of(instant))
    }

    /// What to publish after every connect, before anything else: all assignments, alarms and undelivered progress.
    pub fn standing_messages(&self) -> Vec<Message> {
        self.outbox.standing()
    }

    /// Tells that the broker has accepted the subscriptions of a new connection. Adapters then ask their devices again
    /// for what may have been lost.
    pub fn connected(&mut self, now: i64) {
        self.translation.connected(self.clock.read(now));
        self.forecasts.send_all_again();
    }

    /// Tells that the connection is gone. Adapters hold back the commands that they could not repeat.
    pub fn disconnected(&mut self) {
        self.translation.disconnected();
    }

    pub(crate) fn subscriptions(&self) -> Vec<Subscription> {
        let mut subscriptions = self.inbound.subscriptions(self.engine.mode().shadow);
        subscriptions.extend(self.translation.subscriptions());
        subscriptions.sort();
        subscriptions.dedup_by(|later, first| later.filter == first.filter);
        subscriptions
    }

    /// Tells that the broker has acknowledged a publication. Progress is repeated until then.
    pub fn delivered(&mut self, message: &Message) {
        if let Some(through) = self.outbox.delivered(message) {
            self.deferred.retain(|input| !matches!(input, Input::Delivered { .. }));
            self.deferred.push(Input::Delivered { through });
        }
    }

    /// Decides without syncing. Nothing can be published before `commit` succeeds.
    pub(crate) fn decide(&mut self, wall: i64, inbound: &[Message]) {
        let now = self.clock.read(wall);
        let inbound = &*self.translation.inbound(now, inbound);
        if self.engine.mode().shadow {
            // It must make its proposal before it sees what the dispatcher in charge made of the same event.
            let is_assignment =
                |message: &Message| matches!(self.inbound.parse(&message.topic), Some(Topic::MachineAssignment(_)));
            let groups: Vec<&[Message]> = inbound.chunk_by(|_, next| !is_assignment(next)).collect();
            if let Some((last, earlier)) = groups.split_last() {
                earlier.iter().for_each(|group| self.run_epoch(now, group));
                return self.run_epoch(now, last);
            }
        }
        self.run_epoch(now, inbound);
    }

    /// Decides on an operator's commands, or on this machine's events, without syncing. The answers hold once `commit`
    /// has succeeded.
    pub(crate) fn posted(&mut self, wall: i64, machine: Option<&str>, payload: &[u8]) -> Vec<Answer> {
        let now = self.clock.read(wall);
        self.in_epoch(now, |epoch, _| intake::take_in_posted(epoch, machine, payload))
    }

    fn run_epoch(&mut self, now: Time, inbound: &[Message]) {
        let mut receipts = Vec::new();
        self.in_epoch(now, |epoch, topics| {
            inbound.iter().for_each(|message| intake::take_in(epoch, topics, message, &mut receipts));
        });
        self.outbox.add_receipts(&receipts);
    }

    fn in_epoch<T>(&mut self, now: Time, take_in: impl FnOnce(&mut Epoch<'_>, &Topics) -> T) -> T {
        let began = Instant::now();
        let mut epoch = self.engine.begin(now);
        for input in self.deferred.drain(..) {
            if let Err(rejection) = epoch.submit(input, false) {
                tracing::error!("{}", rejection.message);
            }
        }
        let taken = take_in(&mut epoch, &self.inbound);
        // After the events, which may make it stale.
        for reception in self.advice.drain(..).filter_map(|(seen, advice)| epoch.receive(seen, advice)) {
            metrics::counter!("dispatchd_plans_total", "result" => reception.name()).increment(1);
        }
        if let Some(record) = epoch.close() {
            self.outbox.add_epoch(&mut self.engine, &record);
            self.journal.iter_mut().for_each(|journal| journal.add(&record));
            metrics::histogram!("dispatchd_epoch_duration_seconds").record(began.elapsed());
            if record.plan_dropped {
                metrics::counter!("dispatchd_plans_dropped_total").increment(1);
            }
            if record.selected.is_some() {
                metrics::counter!("dispatchd_plan_switches_total").increment(1);
            }
            if let Planning::Apart(records) = &mut self.planning {
                records.push(record);
            }
        }
        taken
    }

    pub(crate) fn commit(&mut self) -> Result<Vec<Message>, Error> {
        if let Some(journal) = self.journal.as_mut().filter(|journal| journal.has_unsynced()) {
            let began = Instant::now();
            journal.commit(&self.engine)?;
            metrics::histogram!("dispatchd_journal_sync_seconds").record(began.elapsed());
        }
        let (plant, now) = (self.engine.state().plant(), self.engine.state().now());
        let before_reload = (!Arc::ptr_eq(plant, &self.translation.plant)).then(|| self.outbox.standing());
        let published = self.outbox.release();
        if let Some(earlier) = before_reload {
            self.translation = Translation::new(plant.clone(), self.inbound.clone(), &self.outbox.standing(), now);
            self.translation.inherit(&earlier, &self.engine);
        }
        Ok(self.translation.outbound(published))
    }

    /// Has the next epoch move to a changed plant. False if nothing has changed.
    pub(crate) fn reload(&mut self, plant: Plant) -> Result<bool, Error> {
        let spec = &self.engine.state().plant().spec;
        if (spec.topic_root(), &spec.sparkplug) != (plant.spec.topic_root(), &plant.spec.sparkplug) {
            return Err(Error::new(
                "`topic_root` and `[sparkplug]` set up the connections, so changing them takes a restart",
            ));
        }
        self.configure(&Arc::new(plant), self.engine.mode())
    }

    fn configure(&mut self, plant: &Arc<Plant>, mode: Mode) -> Result<bool, Error> {
        let changed = plant.spec != self.engine.state().plant().spec || mode != self.engine.mode();
        if changed {
            check_mode(mode, plant)?;
            self.engine.check_plant(plant).map_err(Error::new)?;
            self.deferred.push(Input::Configured { plant: Box::new(plant.spec.clone()), mode });
        }
        Ok(changed)
    }

    /// Has the next epoch close the journal.
    pub(crate) fn stop(&mut self) {
        self.deferred.push(Input::Stopped);
    }

    /// As of its last epoch.
    pub(crate) fn engine(&self) -> &Engine {
        &self.engine
    }

    /// Looks at the engine as of now, without changing it.
    pub(crate) fn inspect<T>(&mut self, wall: i64, look: impl FnOnce(&Engine) -> T) -> T {
        self.engine.at(self.clock.read(wall), look)
    }
}

#[cfg(test)]
mod tests;
