//! The engine's thread. All that has arrived during one sync makes the next epoch, which is the group commit.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant, SystemTime};

use tokio::sync::mpsc::UnboundedSender;
use tokio::sync::oneshot;

use super::health::Health;
use super::planning::PlannerThread;
use super::remote::{Command, Reloaded, Remote};
use super::sparkplug::HostLink;
use super::standby::Understudy;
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
    /// None with a journal in a folder.
    pub understudy: Option<Understudy>,
    /// New connections, on which nothing goes out until a commit has shown that this daemon still leads.
    unproven: Vec<(Line, Connection)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Line {
    Main,
    Host,
}

pub(super) fn spawn(
    dispatcher: Dispatcher,
    understudy: Option<Understudy>,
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
    let remote = Remote { commands, alive };
    let mut worker = Worker {
        dispatcher,
        planner: None,
        batches,
        online,
        connection: 0,
        health: Health::new(broker, host.is_some(), understudy.is_some()),
        host,
        telemetry,
        undecided: Default::default(),
        unsynced: Vec::new(),
        last_standing: Instant::now(),
        understudy,
        unproven: Vec::new(),
    };
    if has_planner && worker.understudy.is_none() {
        worker.start_planner(&remote)?;
    }
    let body = move || {
        let _life = life;
        let _ = report.send(metrics::with_local_recorder(&recorder, || worker.run(&inbox)));
    };
    let thread = std::thread::Builder::new().name("engine".into()).spawn(body);
    thread.map_err(|cause| Error::new(format!("the engine's thread cannot start: {cause}")))?;
    Ok((remote, outcome))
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
                    Command::Bus(_) | Command::Host(_) if self.health.is_standby() => {}
                    Command::Bus(news) => self.hear(news),
                    Command::Host(news) => self.hear_as_host(news),
                    Command::Run(action) => action(&mut self),
                    Command::Stop => return self.stop(),
                    Command::Fail(cause) => return Err(cause),
                }
            }
            let timer_is_due = self.dispatcher.next_deadline().is_some_and(|deadline| deadline <= wall_clock());
            let planner_is_behind = self.planner.as_ref().is_some_and(PlannerThread::has_missed_records);
            if timer_is_due || planner_is_behind || !self.undecided.0.is_empty() || self.health.is_stalled() {
                self.work();
            }
            if self.health.has_denials() && self.last_standing.elapsed() >= DENIAL_RETRY {
                self.health.forget_old_denials(Instant::now());
                self.publish_standing();
                self.publish(vec![self.online.clone()], Vec::new());
                self.host.iter().for_each(HostLink::announce);
            }
            self.telemetry.tidy();
        }
    }

    pub(super) fn start_planner(&mut self, remote: &Remote) -> Result<(), Error> {
        let remote = remote.clone();
        let advise = move |epoch, advice| remote.post(move |worker| worker.dispatcher.advise(epoch, advice));
        self.planner = Some(PlannerThread::spawn(self.dispatcher.plan_apart(), advise)?);
        Ok(())
    }

    fn sleep(&self) -> Duration {
        if self.health.bar().is_some() {
            return LONGEST_SLEEP;
        }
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
                self.connected(Line::Main, connection);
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
            News::Connected(connection) => self.connected(Line::Host, connection),
            News::Subscribed => {
                host.subscribed();
                self.health.host_subscribed();
                self.ask_devices_again();
            }
            News::Received(message, ticket) if host.is_own_state(&message) => host.hear_own_state(&message, ticket),
            News::Lost(cause) => {
                self.health.host_lost(&cause);
                // All values are stale now, and nodes that cannot be asked again come to be lost.
                if host.lost() {
                    self.ask_devices_again();
                }
            }
            News::Received(..) | News::Delivered(_) | News::Denied { .. } => self.hear(news),
        }
    }

    /// For a change of the Sparkplug connection. The other adapters' commands go by the main one.
    fn ask_devices_again(&mut self) {
        self.dispatcher.connected(wall_clock());
        if !self.health.is_connected() {
            self.dispatcher.disconnected();
        }
    }

    /// The broker has closed all earlier connections under our client id. So if the journal is still ours after that,
    /// any later leader will close this one before it publishes.
    fn connected(&mut self, line: Line, connection: Connection) {
        if self.understudy.is_none() {
            return self.greet(line, connection);
        }
        self.unproven.retain(|&(earlier, _)| earlier != line);
        self.unproven.push((line, connection));
        self.dispatcher.challenge();
        let _ = self.commit();
    }

    fn greet(&mut self, line: Line, connection: Connection) {
        if line == Line::Host {
            return self.host.iter_mut().for_each(|host| host.connected(connection, self.dispatcher.subscriptions()));
        }
        self.connection = connection;
        self.subscribe();
        self.publish_standing();
    }

    /// The broker gives what has not been acknowledged to the next leader.
    pub(super) fn forget_bus(&mut self) {
        (self.undecided, self.unsynced, self.unproven) = Default::default();
        self.connection = 0;
        self.host.iter_mut().for_each(|host| _ = host.lost());
    }

    /// While the disk fails, no further epoch is decided, and new messages wait unacknowledged. They also wait for
    /// a new connection to be proven, as their answers would go to the old one.
    pub fn work(&mut self) {
        if (self.health.is_stalled() || !self.unproven.is_empty()) && self.commit().is_err() {
            return;
        }
        let (messages, mut tickets) = std::mem::take(&mut self.undecided);
        self.dispatcher.decide(wall_clock(), &messages);
        self.unsynced.append(&mut tickets);
        self.planner.iter_mut().for_each(|planner| planner.catch_up_with(&mut self.dispatcher));
        let _ = self.commit();
    }

    pub fn commit(&mut self) -> Result<(), Error> {
        if let Some(cause) = self.health.bar() {
            return Err(Error::new(cause));
        }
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
        std::mem::take(&mut self.unproven).into_iter().for_each(|(line, connection)| self.greet(line, connection));
        Ok(())
    }

    fn subscribe(&self) {
        let mut wanted = self.dispatcher.subscriptions();
        wanted.retain(|it| self.host.is_none() || !HostLink::carries(&it.filter));
        let subscriptions = Some(wanted);
        let _ = self.batches.send(Batch { connection: self.connection, subscriptions, ..Batch::default() });
    }

    fn publish(&self, mut messages: Vec<Message>, tickets: Vec<Ticket>) {
        self.host.iter().for_each(|host| host.publish(&mut messages));
        let acknowledgements: Vec<_> = tickets.into_iter().filter_map(Ticket::redeem).collect();
        if !messages.is_empty() || !acknowledgements.is_empty() {
            let _ = self.batches.send(Batch {
                connection: self.connection,
                messages,
                acknowledgements,
                ..Batch::default()
            });
        }
    }

    fn publish_standing(&mut self) {
        self.last_standing = Instant::now();
        self.publish(self.dispatcher.standing_messages(), Vec::new());
    }

    pub fn reload(&mut self, plant: Plant) -> Result<Reloaded, Error> {
        if self.health.is_standby() {
            return self.keep_for_takeover(plant).map(|()| Reloaded::Kept);
        }
        if self.host.is_none() && plant.spec.sparkplug_host().is_some() {
            return Err(Error::new("the first Sparkplug machine needs a connection of its own, which takes a restart"));
        }
        // Events that arrived before the signal belong to the old plant.
        self.work();
        self.commit().map_err(|cause| Error::new(format!("{cause}; signal again once the journal can be written")))?;
        let had_adapters = self.dispatcher.inspect(wall_clock(), |engine| engine.state().plant().spec.has_adapters());
        let (has_adapters, changed) = (plant.spec.has_adapters(), self.dispatcher.reload(plant)?);
        self.work();
        // New adapters need the retained messages too, which only subscribing brings.
        if changed && (had_adapters || has_adapters) {
            self.subscribe();
            self.host.iter().for_each(|host| host.subscribe(self.dispatcher.subscriptions()));
        }
        Ok(if changed { Reloaded::InForce } else { Reloaded::Unchanged })
    }

    fn stop(mut self) -> Result<(), Error> {
        if self.health.is_standby() {
            return Ok(());
        }
        self.work();
        self.dispatcher.stop();
        self.work();
        self.commit()
    }
}
