//! The engine's thread. All that has arrived during one sync makes the next epoch, which is the group commit.

use std::sync::mpsc::RecvTimeoutError;
use std::time::{Duration, Instant, SystemTime};

use tokio::sync::mpsc::UnboundedSender;
use tokio::sync::oneshot;

use super::backlog::{Backlog, MESSAGES_IN_EPOCH};
use super::forecasting::ForecastThread;
use super::health::Health;
use super::planning::PlannerThread;
use super::pulse::{Pulse, Turn};
use super::remote::{Command, Inbox, Reloaded, Remote};
use super::sparkplug::HostLink;
use super::standby::Understudy;
use super::telemetry::Telemetry;
use crate::bus::session::{Batch, Connection, News, Publication, Ticket};
use crate::bus::{Broker, Message, Topic, Topics};
use crate::{Dispatcher, Error, Plant};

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
    pub forecasts: ForecastThread,
    batches: UnboundedSender<Batch>,
    host: Option<HostLink>,
    online: Message,
    progress_topic: String,

    forecasts_topic: String,
    are_forecasts_denied: bool,
    pulse: Pulse,
    connection: Connection,
    pub health: Health,
    pub telemetry: Telemetry,
    undecided: Backlog<Ticket>,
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

/// The worker's ways to the broker.
pub(super) struct Lines {
    pub batches: UnboundedSender<Batch>,
    pub host: Option<HostLink>,
    pub outbound: Topics,
    pub broker: Broker,
}

pub(super) fn spawn(
    dispatcher: Dispatcher,
    understudy: Option<Understudy>,
    has_planner: bool,
    Lines { batches, host, outbound, broker }: Lines,
    remote: &Remote,
    inbox: Inbox,
) -> Result<oneshot::Receiver<Result<(), Error>>, Error> {
    let (report, outcome) = oneshot::channel();
    let (telemetry, recorder) = Telemetry::new()?;
    let mut worker = Worker {
        dispatcher,
        planner: None,
        forecasts: ForecastThread::spawn(remote.clone())?,
        batches,
        online: outbound.status(true),
        progress_topic: outbound.name(&Topic::Progress),
        forecasts_topic: outbound.name(&Topic::Forecasts),
        are_forecasts_denied: false,
        pulse: inbox.pulse.clone(),
        connection: 0,
        health: Health::new(broker, host.is_some(), understudy.is_some()),
        host,
        telemetry,
        undecided: Backlog::default(),
        unsynced: Vec::new(),
        last_standing: Instant::now(),
        understudy,
        unproven: Vec::new(),
    };
    if has_planner && worker.understudy.is_none() {
        worker.start_planner(remote)?;
    }
    worker.pulse.begin(Turn::Listening);
    let body = move || {
        let outcome = metrics::with_local_recorder(&recorder, || worker.run(&inbox));
        drop(inbox);
        let _ = report.send(outcome);
    };
    let thread = std::thread::Builder::new().name("engine".into()).spawn(body);
    thread.map_err(|cause| Error::new(format!("the engine's thread cannot start: {cause}")))?;
    Ok(outcome)
}

impl Worker {
    fn run(mut self, inbox: &Inbox) -> Result<(), Error> {
        Telemetry::declare();
        let _ = self.work();
        loop {
            self.pulse.begin(Turn::Listening);
            let first =
                match inbox.commands.recv_timeout(self.sleep().min(self.forecasts_rest().unwrap_or(LONGEST_SLEEP))) {
                    Err(RecvTimeoutError::Disconnected) => return self.stop(inbox),
                    received => received.ok(),
                };
            for command in first.into_iter().chain(inbox.commands.try_iter().take(MESSAGES_IN_EPOCH)) {
                self.obey(command, inbox)?;
                if inbox.is_stopping() {
                    return self.stop(inbox);
                }
                if self.undecided.fills_an_epoch() && !self.health.is_stalled() {
                    break;
                }
            }
            let timer_is_due = self.dispatcher.next_deadline().is_some_and(|deadline| deadline <= wall_clock());
            if timer_is_due || !self.undecided.is_empty() || self.health.is_stalled() {
                // A failure is in `health`, and is tried again.
                let _ = self.work();
            } else if let Some(planner) = self.planner.as_mut().filter(|planner| planner.has_missed_records()) {
                planner.catch_up_with(&mut self.dispatcher);
            }
            if self.health.has_denials() && self.last_standing.elapsed() >= DENIAL_RETRY {
                self.health.forget_old_denials(Instant::now());
                self.publish_standing();
                self.publish(vec![self.online.clone()], Vec::new());
                self.host.iter().for_each(HostLink::announce);
            }
            self.tend_forecasts();
            self.telemetry.tidy();
        }
    }

    fn obey(&mut self, command: Command, inbox: &Inbox) -> Result<(), Error> {
        match command {
            Command::Bus(_) | Command::Host(_) if self.health.is_standby() => {}
            Command::Bus(news) => self.hear(news),
            Command::Host(news) => self.hear_as_host(news),
            Command::Run(action) if !inbox.is_stopping() => {
                self.pulse.begin(Turn::Answering);
                action(self);
            }
            Command::Run(_) | Command::Wake => {}
            Command::Fail(cause) => return Err(cause),
        }
        Ok(())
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
        if !self.undecided.is_empty() {
            return Duration::ZERO;
        }
        let to_deadline = self.dispatcher.next_deadline().map(|deadline| deadline.saturating_sub(wall_clock()).max(0));
        to_deadline.map_or(LONGEST_SLEEP, |left| Duration::from_millis(left.unsigned_abs()).min(LONGEST_SLEEP))
    }

    fn hear(&mut self, news: News) {
        match news {
            News::Received(message, ticket) => self.undecided.push(message, ticket),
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
            // A broker's rules may be older than this topic, and the plant works without it.
            News::Denied { topic, cause } if topic == self.forecasts_topic => {
                if !std::mem::replace(&mut self.are_forecasts_denied, true) {
                    tracing::warn!(
                        "the broker denies publishing to {topic}, so expected ends are only on HTTP: {cause}"
                    );
                }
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
    pub fn work(&mut self) -> Result<(), Error> {
        if self.health.is_stalled() || !self.unproven.is_empty() {
            self.commit()?;
        }
        self.pulse.begin(Turn::Deciding);
        let (messages, mut tickets) = self.undecided.take_epoch();
        self.dispatcher.decide(wall_clock(), &messages);
        self.unsynced.append(&mut tickets);
        self.planner.iter_mut().for_each(|planner| planner.catch_up_with(&mut self.dispatcher));
        self.commit()
    }

    /// As many epochs as it takes for all that has been heard to be durable.
    pub fn work_off_backlog(&mut self) -> Result<(), Error> {
        self.work()?;
        while !self.undecided.is_empty() {
            self.work()?;
        }
        Ok(())
    }

    fn commit(&mut self) -> Result<(), Error> {
        self.pulse.begin(Turn::Writing);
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

    pub(super) fn publish(&self, messages: Vec<Message>, tickets: Vec<Ticket>) {
        // Progress is repeated until it is delivered, and a delivery ends its topic's denial.
        let publication = |message: Message| Publication {
            wants_confirmation: message.topic == self.progress_topic || self.health.is_denied(&message.topic),
            message,
        };
        let mut publications = messages.into_iter().map(publication).collect();
        self.host.iter().for_each(|host| host.publish(&mut publications));
        let acknowledgements: Vec<_> = tickets.into_iter().filter_map(Ticket::redeem).collect();
        if !publications.is_empty() || !acknowledgements.is_empty() {
            let _ = self.batches.send(Batch {
                connection: self.connection,
                publications,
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
        self.work_off_backlog()
            .map_err(|cause| Error::new(format!("{cause}; signal again once the journal can be written")))?;
        let had_adapters = self.dispatcher.inspect(wall_clock(), |engine| engine.state().plant().spec.has_adapters());
        let (has_adapters, changed) = (plant.spec.has_adapters(), self.dispatcher.reload(plant)?);
        let _ = self.work();
        // New adapters need the retained messages too, which only subscribing brings.
        if changed && (had_adapters || has_adapters) {
            self.subscribe();
            self.host.iter().for_each(|host| host.subscribe(self.dispatcher.subscriptions()));
        }
        Ok(if changed { Reloaded::InForce } else { Reloaded::Unchanged })
    }

    /// One more epoch takes messages. The rest stay unacknowledged, for the broker or their senders to repeat.
    fn stop(mut self, inbox: &Inbox) -> Result<(), Error> {
        // For the deliveries, which the next start would else repeat. The session reads only so far ahead.
        inbox.commands.try_iter().try_for_each(|command| self.obey(command, inbox))?;
        if self.health.is_standby() {
            return Ok(());
        }
        let _ = self.work();
        self.undecided = Backlog::default();
        self.dispatcher.stop();
        self.work()
    }
}
