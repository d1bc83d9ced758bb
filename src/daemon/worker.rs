//! The engine's thread. All that has arrived during one sync makes the next epoch, which is the group commit.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant, SystemTime};

use tokio::sync::mpsc::UnboundedSender;
use tokio::sync::oneshot;

use super::health::Health;
use super::planning::PlannerThread;
use super::remote::{Command, Remote};
use super::sparkplug::HostLink;
use super::telemetry::Telemetry;
use crate::bus::session::{Batch, Connection, News, Ticket};
use crate::bus::{Broker, Message};
use crate::{Dispatcher, Error, Plant};

const MOST_IN_EPOCH: usize = 1024;
const DISK_RETRY: Duration = Duration::from_millis(250);
/// For housekeeping, and to notice a wall clock that has jumped forward.
const LONGEST_SLEEP: Duration = Duration::from_secs(1);
const DENIAL_RETRY: Duration = Duration::from_secs(5);

pub(crate) fn wall_clock() -> i64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| i64::try_from(since.as_millis()).unwrap_or(i64::MAX))
}

pub(super) struct Worker {
    pub dispatcher: Dispatcher,
    pub planner: Option<PlannerThread>,
    batches: UnboundedSender<Batch>,
    host: Option<HostLink>,
    online: Message,
    connection: Connection,
    pub health: Health,
    pub telemetry: Telemetry,
    /// Received, with their tickets, and in no epoch yet.
    undecided: (Vec<Message>, Vec<Ticket>),
    /// In an epoch that is not durable yet.
    unsynced: Vec<Ticket>,
    last_standing: Instant,
}

pub(super) fn spawn(
    mut dispatcher: Dispatcher,
    has_planner: bool,
    batches: UnboundedSender<Batch>,
    host: Option<HostLink>,
    online: Message,
    broker: Broker,
) -> Result<(Remote, oneshot::Receiver<Result<(), Error>>), Error> {
    let (commands, inbox) = mpsc::channel();
    let (alive, life) = tokio::sync::mpsc::unbounded_channel();
    let (report, outcome) = oneshot::channel();
    let (telemetry, recorder) = Telemetry::new()?;
    let adviser = commands.clone();
    let advise = move |epoch, advice| {
        let _ = adviser.send(Command::Run(Box::new(move |worker| worker.dispatcher.advise(epoch, advice))));
    };
    let planner = has_planner.then(|| PlannerThread::spawn(dispatcher.plan_apart(), advise)).transpose()?;
    let worker = Worker {
        dispatcher,
        planner,
        batches,
        online,
        connection: 0,
        health: Health::new(broker, host.is_some()),
        host,
        telemetry,
        undecided: Default::default(),
        unsynced: Vec::new(),
        last_standing: Instant::now(),
    };
    let body = move || {
        let _life = life;
        let _ = report.send(metrics::with_local_recorder(&recorder, || worker.run(&inbox)));
    };
    let thread = std::thread::Builder::new().name("engine".into()).spawn(body);
    thread.map_err(|cause| Error::new(format!("the engine's thread cannot start: {cause}")))?;
    Ok((Remote { commands, alive }, outcome))
}

impl Worker {
    fn run(mut self, inbox: &mpsc::Receiver<Command>) -> Result<(), Error> {
        Telemetry::declare();
        self.work();
        loop {
            let first = match inbox.recv_timeout(self.sleep()) {
                Err(RecvTimeoutError::Disconnected) => Some(Command::Stop),
                received => received.ok(),
            };
            for command in first.into_iter().chain(inbox.try_iter().take(MOST_IN_EPOCH)) {
                match command {
                    Command::Bus(news) => self.hear(news),
                    Command::Host(news) => self.hear_as_host(news),
                    Command::Run(action) => action(&mut self),
                    Command::Stop => return self.stop(),
                }
            }
            let timer_is_due = self.dispatcher.next_deadline().is_some_and(|deadline| deadline <= wall_clock());
            if timer_is_due || !self.undecided.0.is_empty() || self.health.is_stalled() {
                self.work();
            }
            if self.health.has_denials() && self.last_standing.elapsed() >= DENIAL_RETRY {
                self.publish_standing();
                self.publish(vec![self.online.clone()], Vec::new());
                self.host.iter().for_each(HostLink::announce);
            }
            self.telemetry.tidy();
        }
    }

    fn sleep(&self) -> Duration {
        if self.health.is_stalled() {
            return DISK_RETRY;
        }
        let to_deadline = self.dispatcher.next_deadline().map(|deadline| deadline.saturating_sub(wall_clock()).max(0));
        to_deadline.map_or(LONGEST_SLEEP, |left| Duration::from_millis(left.unsigned_abs()).min(LONGEST_SLEEP))
    }

    fn hear(&mut self, news: News) {
        match news {
            News::Received(message, ticket) => {
                self.undecided.0.push(message);
                self.undecided.1.push(ticket);
            }
            News::Delivered(message) => {
                self.health.delivered(&message.topic);
                self.dispatcher.delivered(&message);
            }
            News::Connected(connection) => {
                metrics::counter!("dispatchd_broker_connects_total").increment(1);
                self.connection = connection;
                self.subscribe();
                self.publish_standing();
            }
            News::Subscribed => {
                self.health.subscribed();
                self.dispatcher.connected(wall_clock());
                self.publish(vec![self.online.clone()], Vec::new());
            }
            News::Denied { topic, cause } => {
                metrics::counter!("dispatchd_publishes_denied_total").increment(1);
                self.health.denied(topic, &cause);
            }
            News::Lost(cause) => {
                self.dispatcher.disconnected();
                self.health.lost(&cause);
            }
        }
    }

    fn hear_as_host(&mut self, news: News) {
        let Some(host) = &mut self.host else { return };
        match news {
            News::Connected(connection) => host.connected(connection, self.dispatcher.subscriptions()),
            News::Subscribed => {
                host.subscribed();
                self.health.host_subscribed();
                self.dispatcher.connected(wall_clock());
                // The other adapters' commands go by the main connection.
                if !self.health.is_connected() {
                    self.dispatcher.disconnected();
                }
            }
            News::Received(message, ticket) if host.is_own_state(&message) => host.hear_own_state(&message, ticket),
            News::Lost(cause) => {
                self.health.host_lost(&cause);
                // All values are stale now, and nodes that cannot be asked again come to be lost.
                if host.lost() {
                    self.dispatcher.connected(wall_clock());
                }
            }
            News::Received(..) | News::Delivered(_) | News::Denied { .. } => self.hear(news),
        }
    }

    /// While the disk fails, no further epoch is decided, and new messages wait unacknowledged.
    pub fn work(&mut self) {
        if self.health.is_stalled() && self.commit().is_err() {
            return;
        }
        let (messages, mut tickets) = std::mem::take(&mut self.undecided);
        self.dispatcher.decide(wall_clock(), &messages);
        self.unsynced.append(&mut tickets);
        self.planner.iter_mut().for_each(|planner| planner.catch_up_with(&mut self.dispatcher));
        let _ = self.commit();
    }

    pub fn commit(&mut self) -> Result<(), Error> {
        let messages = self.dispatcher.commit().inspect_err(|cause| {
            metrics::counter!("dispatchd_journal_errors_total").increment(1);
            self.health.stall(cause.to_string());
        })?;
        self.health.committed();
        let tickets = std::mem::take(&mut self.unsynced);
        if messages.first().is_some_and(|first| first.topic.ends_with("/assignment")) {
            let latency = metrics::histogram!("dispatchd_event_to_assignment_seconds");
            tickets.iter().for_each(|ticket| latency.record(ticket.received.elapsed()));
        }
        self.publish(messages, tickets);
        Ok(())
    }

    fn subscribe(&self) {
        let mut wanted = self.dispatcher.subscriptions();
        wanted.retain(|it| self.host.is_none() || !HostLink::carries(&it.filter));
        let subscriptions = Some(wanted);
        let _ = self.batches.send(Batch { connection: self.connection, subscriptions, ..Batch::default() });
    }

    fn publish(&self, mut messages: Vec<Message>, mut tickets: Vec<Ticket>) {
        self.host.iter().for_each(|host| host.publish(&mut messages));
        tickets.retain(Ticket::needs_answer);
        if !messages.is_empty() || !tickets.is_empty() {
            let _ = self.batches.send(Batch { connection: self.connection, subscriptions: None, messages, tickets });
        }
    }

    fn publish_standing(&mut self) {
        self.last_standing = Instant::now();
        self.publish(self.dispatcher.standing_messages(), Vec::new());
    }

    pub fn reload(&mut self, plant: Plant) -> Result<bool, Error> {
        if self.host.is_none() && plant.spec.sparkplug_host().is_some() {
            return Err(Error::new("the first Sparkplug machine needs a connection of its own, which takes a restart"));
        }
        // Events that arrived before the signal belong to the old plant.
        self.work();
        let had_adapters = self.dispatcher.inspect(wall_clock(), |engine| engine.state().plant().spec.has_adapters());
        let (has_adapters, changed) = (plant.spec.has_adapters(), self.dispatcher.reload(plant)?);
        self.work();
        // New adapters need the retained messages too, which only subscribing brings.
        if changed && (had_adapters || has_adapters) {
            self.subscribe();
            self.host.iter().for_each(|host| host.subscribe(self.dispatcher.subscriptions()));
        }
        Ok(changed)
    }

    fn stop(mut self) -> Result<(), Error> {
        self.work();
        self.dispatcher.stop();
        self.work();
        self.commit()
    }
}
