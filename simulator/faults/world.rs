//! One run under faults: it stands in for the daemon's shell, and strikes it until the calm begins.

use dispatchd::{Dispatcher, Message, Plant, Policy, verify_journal};

use super::audit::Audit;
use super::disk::FaultyDisk;
use super::network::Network;
use super::{Options, Tally, fleet};
use crate::dialect::Dialects;
use crate::drive::link::Link;
use crate::failure::Failure;
use crate::floor::{Agenda, Floor};
use crate::output::warn;
use crate::random::Dice;
use crate::referee::{Lag, Latitude};
use crate::scenario::Scenario;
use crate::time::HOUR;
use crate::wire::Encoder;

const RESEND: i64 = 1500;
const RETRY: i64 = 300;
/// With one more for each `RETRY` before the calm, far more than any healthy run takes.
const MOST_STEPS: i64 = 200_000;

#[derive(Clone, Copy, Debug)]
enum Incident {
    Crash,
    CrashWhileWriting,
    DiskFills,
    Disconnect,
    ClockStepsBack,
    DiskFrees,
    Start,
    Connect,
    Calm,
}

pub struct World<'a> {
    scenario: &'a Scenario,
    /// The plant file that the daemon has, and the one that a restart may swap it for.
    plants: [Plant; 2],
    trace: bool,
    policy: Policy,
    planner_steps: u64,
    segment_bytes: u64,
    dice: Dice,
    now: i64,
    /// No fault strikes after this.
    calm: i64,
    /// How far the daemon's clock is behind.
    clock_lag: i64,
    /// When the plant had last heard all that the daemon had decided.
    caught_up_at: i64,
    incidents: Agenda<Incident>,
    floor: Floor<'a>,
    link: Link<'a>,
    dialects: Dialects<'a>,
    network: Network,
    disk: FaultyDisk,
    dispatcher: Option<Dispatcher>,
    is_connected: bool,
    /// What the broker holds for the daemon until an epoch has taken it.
    unacknowledged: Vec<Message>,
    /// Set while the last epoch is not on the disk.
    retry_at: Option<i64>,
    audit: Audit<'a>,
    tally: Tally,
}

impl<'a> World<'a> {
    /// The orders come within `busy_period`.
    pub fn new(scenario: &'a Scenario, busy_period: i64, options: Options) -> Result<World<'a>, Failure> {
        let mut dice = Dice::new(scenario.key.of("incidents"));
        let (mut incidents, calm) = (Agenda::default(), 2 * busy_period);
        incidents.add(0, Incident::Start);
        incidents.add(calm, Incident::Calm);
        // Each seed leaves some kinds out, so that one kind cannot always mask another.
        for kind in [
            Incident::Crash,
            Incident::CrashWhileWriting,
            Incident::DiskFills,
            Incident::Disconnect,
            Incident::ClockStepsBack,
        ] {
            for _ in 0..dice.pick([0, 2, 8]) {
                incidents.add(dice.millis(0, calm * 3 / 4), kind);
            }
        }
        let floor = Floor::new(scenario, scenario.start, 0);
        Ok(World {
            scenario,
            plants: [scenario.shop.plant.clone(), fleet::relisted(&scenario.shop.plant)?],
            trace: options.trace,
            policy: if dice.chance(0.7) { Policy::Almm } else { Policy::ALL[dice.below(Policy::ALL.len())] },
            segment_bytes: dice.pick([500, 3000, 20_000, 1 << 20]),
            planner_steps: dice.pick([0, 10]),
            now: 0,
            calm,
            clock_lag: 0,
            caught_up_at: 0,
            incidents,
            floor: if dice.chance(0.5) { floor } else { floor.without_started() },
            link: Link::new(Encoder::new(scenario, scenario.start, 1.0), "e".into(), RESEND),
            dialects: Dialects::new(scenario, Some(RESEND))?,
            network: Network::new(scenario.key.of("network")),
            disk: FaultyDisk::new(scenario.key.of("disk"), options.lying_disk),
            dispatcher: None,
            is_connected: false,
            unacknowledged: Vec::new(),
            retry_at: None,
            audit: Audit::new(&scenario.shop.prefix),
            tally: Tally::default(),
            dice,
        })
    }

    pub fn run(mut self) -> Result<Tally, Failure> {
        self.note(|| format!("{} in {}", self.policy, self.scenario.shop.plant.to_json()));
        let (most_steps, patience) = (MOST_STEPS + self.calm / RETRY, self.calm.max(HOUR));
        let latitude = Latitude::of(self.policy, self.planner_steps > 0, &self.scenario.shop);
        for _ in 0..most_steps {
            self.step()?;
            let has_ended =
                self.now >= self.calm && (self.floor.is_over() || self.floor.is_stalled(self.now, patience));
            match self.next_time() {
                Some(next) if !has_ended => {
                    self.floor.pass_time(self.now, next, self.is_in_step(), latitude)?;
                    self.now = next.max(self.now);
                }
                _ => return self.conclude(),
            }
        }
        Err(Failure::Finding(format!("the run has not ended after {most_steps} steps")))
    }

    fn step(&mut self) -> Result<(), Failure> {
        if self.is_caught_up() {
            self.caught_up_at = self.now;
        }
        self.allow_for_lag();
        self.floor.advance(self.now)?;
        while let Some((_, incident)) = self.incidents.take_due(self.now) {
            self.strike(incident)?;
        }
        self.run_epoch()?;
        self.floor.set_stopped(self.now, self.dispatcher.is_none() || self.retry_at.is_some());
        while let Some((message, twice)) = self.network.arrival_at_plant(self.now) {
            (0..=u8::from(twice)).try_for_each(|_| self.tell_plant(&message))?;
            self.dispatcher.iter_mut().for_each(|dispatcher| dispatcher.delivered(&message));
        }
        // A state has no receipt. Its effect can be told only when nothing is on its way there or back.
        if self.is_quiet() {
            self.dialects.settle(self.now, &mut self.floor)?;
        }
        for report in self.floor.take_reports() {
            self.tally.count_report(&report);
            self.dialects.claim(report).into_iter().for_each(|report| self.link.queue(report));
        }
        for state in self.dialects.transmit(self.now, self.scenario.start + self.now, &mut self.floor)? {
            self.network.send_state(self.now, state, &mut self.tally);
        }
        for message in self.link.transmit(self.now) {
            self.audit.sent(&message);
            self.network.send_to_daemon(self.now, message, &mut self.tally);
        }
        Ok(())
    }

    fn is_caught_up(&self) -> bool {
        self.is_connected && self.retry_at.is_none() && self.network.has_reached_plant()
    }

    fn is_quiet(&self) -> bool {
        self.is_caught_up() && self.network.has_no_states() && self.unacknowledged.is_empty()
    }

    /// Until the calm, a VDA 5050 state may have been lost without anyone knowing.
    fn is_in_step(&self) -> bool {
        let has_states = self.scenario.shop.vehicles.iter().any(|vehicle| vehicle.vda5050.is_some());
        self.is_quiet() && !self.dialects.has_more_to_say() && (self.now >= self.calm || !has_states)
    }

    fn allow_for_lag(&mut self) {
        self.floor.allow_for(Lag { messages: self.now - self.caught_up_at, clock: self.clock_lag });
    }

    fn next_time(&self) -> Option<i64> {
        let wake = self.wake_time().map(|wake| wake.max(self.now + 1));
        let times = [
            self.floor.next_time(),
            self.incidents.next_time(),
            self.network.next_time(),
            self.link.next_resend(),
            self.dialects.next_time(self.now),
            wake,
        ];
        times.into_iter().flatten().min()
    }

    fn daemon_clock(&self) -> i64 {
        self.scenario.start + self.now - self.clock_lag
    }

    fn wake_time(&self) -> Option<i64> {
        let deadline = self.dispatcher.as_ref()?.next_deadline();
        self.retry_at.or(deadline.map(|deadline| (deadline - self.scenario.start).saturating_add(self.clock_lag)))
    }

    fn strike(&mut self, incident: Incident) -> Result<(), Failure> {
        self.note(|| format!("{incident:?}"));
        match incident {
            Incident::Crash if self.dispatcher.is_some() => self.crash()?,
            Incident::CrashWhileWriting => self.disk.state().changes_until_crash = Some(self.dice.below(12)),
            Incident::DiskFills => {
                self.disk.state().is_full = true;
                self.after(5000, Incident::DiskFrees);
            }
            Incident::DiskFrees => self.disk.state().is_full = false,
            Incident::Disconnect if self.is_connected => {
                self.tally.count("disconnects");
                self.disconnect()?;
                self.after(3000, Incident::Connect);
            }
            Incident::ClockStepsBack => {
                self.tally.count("clock_steps");
                self.clock_lag += self.dice.pick([1, 700, 10_000]);
                self.allow_for_lag();
            }
            Incident::Start => self.start()?,
            Incident::Connect => self.connect()?,
            Incident::Calm => {
                self.network.heal();
                // A real vehicle sends its state every so often, which makes up for one that was lost.
                self.dialects.repeat(self.scenario.start + self.now);
                self.disk.state().changes_until_crash = None;
            }
            Incident::Crash | Incident::Disconnect => {}
        }
        Ok(())
    }

    fn after(&mut self, longest: i64, incident: Incident) {
        self.incidents.add(self.now + self.dice.millis(1, longest), incident);
    }

    fn open(&self) -> Result<Dispatcher, dispatchd::Error> {
        let (plant, disk) = (self.plants[0].clone(), Box::new(self.disk.clone()));
        let dispatcher = Dispatcher::open(plant, self.policy, disk, self.segment_bytes, self.daemon_clock())?;
        Ok(dispatcher.with_planner(self.planner_steps).with_liveness_check())
    }

    fn start(&mut self) -> Result<(), Failure> {
        if self.now < self.calm && self.dice.chance(0.25) {
            self.disk.state().changes_until_crash = Some(self.dice.below(4));
        }
        if !self.scenario.shop.vehicles.is_empty() && self.dice.chance(0.3) {
            self.note(|| "the plant file is swapped".into());
            self.tally.count("plant_reloads");
            self.plants.reverse();
        }
        let failed_before = self.disk.state().failed_calls;
        let opened = self.open();
        if self.disk.state().has_crashed {
            self.tally.count("crashes_in_recovery");
            return self.crash();
        }
        match opened {
            Ok(dispatcher) => {
                self.dispatcher = Some(dispatcher);
                self.after(100, Incident::Connect);
            }
            Err(_) if self.disk.state().failed_calls > failed_before => self.after(1000, Incident::Start),
            Err(error) => return Err(Failure::finding(error).within("the journal does not open on a working disk")),
        }
        Ok(())
    }

    fn crash(&mut self) -> Result<(), Failure> {
        let power_was_cut = self.dice.chance(0.6);
        self.note(|| format!("crashed, power cut: {power_was_cut}"));
        self.tally.count(if power_was_cut { "power_cuts" } else { "kills" });
        self.disk.state().restart(power_was_cut);
        (self.dispatcher, self.retry_at) = (None, None);
        if self.dice.chance(0.5) {
            self.unacknowledged.clear();
        }
        self.after(2000, Incident::Start);
        self.disconnect()
    }

    fn connect(&mut self) -> Result<(), Failure> {
        let clock = self.daemon_clock();
        let Some(dispatcher) = self.dispatcher.as_mut().filter(|_| !self.is_connected) else { return Ok(()) };
        self.is_connected = true;
        dispatcher.connected(clock);
        let standing = dispatcher.standing_messages();
        self.publish(standing)
    }

    fn disconnect(&mut self) -> Result<(), Failure> {
        self.is_connected = false;
        self.dispatcher.iter_mut().for_each(Dispatcher::disconnected);
        self.unacknowledged.retain(|message| !message.at_most_once);
        self.network.disconnect().iter().try_for_each(|message| self.tell_plant(message))
    }

    fn run_epoch(&mut self) -> Result<(), Failure> {
        let arrivals = self.network.arrivals_at_daemon(self.now);
        // Whether the broker keeps events for an absent daemon depends on the broker.
        if self.is_connected || (!arrivals.is_empty() && self.dice.chance(0.5)) {
            self.unacknowledged.extend(arrivals.into_iter().filter(|it| self.is_connected || !it.at_most_once));
        }
        // Timers fire without a connection too, and a failed epoch is tried again with what it had.
        let takes_events = self.is_connected || self.retry_at.is_some();
        let has_events = self.is_connected && self.retry_at.is_none() && !self.unacknowledged.is_empty();
        if !has_events && self.wake_time().is_none_or(|wake| wake > self.now) {
            return Ok(());
        }
        let inbound = if takes_events { std::mem::take(&mut self.unacknowledged) } else { Vec::new() };
        inbound.iter().for_each(|message| self.note_message("in ", message));
        let (clock, failed_before) = (self.daemon_clock(), self.disk.state().failed_calls);
        let Some(result) = self.dispatcher.as_mut().map(|dispatcher| dispatcher.handle(clock, &inbound)) else {
            self.unacknowledged.extend(inbound);
            return Ok(());
        };
        let (has_crashed, failed_calls) = {
            let disk = self.disk.state();
            (disk.has_crashed, disk.failed_calls)
        };
        match result {
            _ if has_crashed => {
                self.tally.count("crashes_while_writing");
                self.unacknowledged.extend(inbound);
                self.crash()
            }
            Ok(outbound) => {
                self.retry_at = None;
                self.publish(outbound)
            }
            Err(error) if failed_calls > failed_before => {
                self.note(|| error.to_string());
                self.tally.count("epochs_on_a_full_disk");
                self.unacknowledged.extend(inbound.into_iter().filter(|message| !message.at_most_once));
                self.retry_at = Some(self.now + RETRY);
                Ok(())
            }
            Err(error) => Err(Failure::finding(error).within("an epoch failed on a working disk")),
        }
    }

    fn publish(&mut self, messages: Vec<Message>) -> Result<(), Failure> {
        for message in messages {
            self.note_message("out", &message);
            self.audit.published(&message)?;
            if self.is_connected {
                self.network.send_to_plant(self.now, message, &mut self.tally);
            }
        }
        Ok(())
    }

    fn tell_plant(&mut self, message: &Message) -> Result<(), Failure> {
        let notice = self.dialects.hear(self.now, self.scenario.start + self.now, message, &mut self.floor)?;
        notice.map_or(Ok(()), |notice| self.link.deliver(self.now, &notice, &mut self.floor))
    }

    /// After one last power cut, the journal must hold every receipted event and explain every decision.
    fn conclude(mut self) -> Result<Tally, Failure> {
        let measures = self.floor.conclude(self.now)?;
        let takeovers = measures.0.iter().find(|measure| measure.key == "takeovers");
        self.tally.add("takeovers", takeovers.map_or(0, |measure| measure.value as usize));
        self.tally.count_features(self.scenario);
        self.dispatcher = None;
        self.disk.state().restart(true);
        let mut dispatcher =
            self.open().map_err(|error| Failure::finding(error).within("the journal does not open at the end"))?;
        let clock = self.daemon_clock();
        self.audit.resend_all(&mut dispatcher, clock)?;
        verify_journal(&self.disk).map_err(|error| Failure::finding(error).within("the journal does not verify"))?;
        self.tally.add("file_renames", self.disk.state().renames);
        Ok(self.tally)
    }

    fn note(&self, text: impl FnOnce() -> String) {
        if self.trace {
            warn(&format!("{:>7} {}", self.now, text()));
        }
    }

    fn note_message(&self, direction: &str, message: &Message) {
        self.note(|| format!("{direction} {} {}", message.topic, String::from_utf8_lossy(&message.payload)));
    }
}
