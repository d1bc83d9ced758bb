//! Any daemon, over MQTT and on the wall clock.

use std::time::{Duration, Instant};

use dispatchd::{Broker, Message};

use super::connection::{Connection, Heard};
use super::link::Link;
use crate::dialect::Dialects;
use crate::failure::Failure;
use crate::floor::Floor;
use crate::measures::Measures;
use crate::referee::{Lag, Rule};
use crate::scenario::Scenario;
use crate::time::{spell, unix_now};
use crate::wire::{Assignment, Encoder, Notice, Report};

const RESEND_MS: f64 = 1000.0;
/// The daemon counts whole milliseconds, on a clock of its own.
const TOLERANCE_MS: f64 = 5.0;
const LONGEST_SLEEP: Duration = Duration::from_millis(100);

pub struct Options {
    pub broker: Broker,
    /// How many times faster than the wall clock plant time runs.
    pub speed: f64,
    /// How many milliseconds of wall time the daemon may stay silent.
    pub patience: i64,
    pub aside: Option<Aside>,
}

/// Work in the daemon's plant that is no part of the scenario.
pub struct Aside {
    /// It is sent at the start.
    pub orders: Message,
    pub is_about_it: fn(&Message) -> bool,
}

/// Follows a run as it happens.
pub trait Observer {
    fn reported(&mut self, _now: i64, _report: &Report) {}

    fn heard(&mut self, _now: i64, _notice: &Notice) {}

    /// Called many times a second. `false` ends the run early.
    fn carry_on(&mut self, now: i64, floor: &Floor) -> bool;
}

pub fn play(scenario: &Scenario, options: &Options, observer: &mut dyn Observer) -> Result<Measures, Failure> {
    let in_plant_time = |wall_millis: f64| (wall_millis * options.speed).ceil() as i64;
    let mut dialects = Dialects::new(scenario, Some(in_plant_time(RESEND_MS)))?;
    let mut connection = Connection::open(&options.broker, &scenario.shop.prefix, dialects.filters());
    await_daemon(&mut connection, scenario, options)?;
    let (origin, began) = (unix_now(), Instant::now());
    let clock = || in_plant_time(began.elapsed().as_secs_f64() * 1000.0);
    let patience = in_plant_time(options.patience as f64);
    let mut floor = Floor::new(scenario, origin, in_plant_time(TOLERANCE_MS));
    floor.allow_for(Lag { messages: patience, clock: 0 });
    let mut link =
        Link::new(Encoder::new(scenario, origin, options.speed), format!("sim-{origin}"), in_plant_time(RESEND_MS));
    options.aside.iter().for_each(|aside| connection.publish(aside.orders.clone()));
    let mut heard = Heard::Nothing;
    loop {
        let now = clock();
        if let Some(until) = scenario.until.filter(|&until| until < now) {
            floor.advance(until)?;
            return Ok(floor.break_off(until));
        }
        floor.advance(now)?;
        pass_reports(now, &mut floor, &mut link, &mut dialects, observer);
        match heard {
            Heard::Message(message) if options.aside.as_ref().is_some_and(|it| (it.is_about_it)(&message)) => {}
            Heard::Message(message) => {
                operators_start(&message).into_iter().for_each(|start| connection.publish(start));
                if let Some(notice) = dialects.hear(now, unix_now(), &message, &mut floor)? {
                    if matches!(notice, Notice::Status { online: true }) {
                        dialects.repeat(unix_now());
                    }
                    link.deliver(now, &notice, &mut floor)?;
                    observer.heard(now, &notice);
                }
            }
            Heard::Connected => floor.excuse_announcements(),
            Heard::Nothing => {}
        }
        dialects.settle(now, &mut floor)?;
        pass_reports(now, &mut floor, &mut link, &mut dialects, observer);
        let messages = link.transmit(now).into_iter().chain(dialects.transmit(now, unix_now(), &mut floor)?);
        messages.for_each(|message| connection.publish(message));
        dialects.settle(now, &mut floor)?;
        if !observer.carry_on(now, &floor) {
            return Ok(floor.measures());
        }
        if link.waiting_since().is_some_and(|since| now - since > patience) {
            let trouble = connection.trouble.as_ref().map(|cause| format!("; the broker is lost: {cause}"));
            let detail =
                format!("no receipt came for {}{}", spell(options.patience as f64), trouble.unwrap_or_default());
            return Err(Rule::Stalled.broken(now, detail).into());
        }
        if floor.is_over() || (link.waiting_since().is_none() && floor.is_stalled(now, patience)) {
            return floor.conclude(now);
        }
        let next = [floor.next_time(), link.next_resend(), dialects.next_time(now)]
            .into_iter()
            .flatten()
            .min()
            .unwrap_or(i64::MAX);
        let sleep = Duration::try_from_secs_f64((next - clock()).max(0) as f64 / options.speed / 1000.0);
        heard = connection.receive(sleep.map_or(LONGEST_SLEEP, |sleep| sleep.min(LONGEST_SLEEP)));
    }
}

/// The operator of a manual machine starts whatever is suggested. The daemon then assigns it, or has moved on.
fn operators_start(message: &Message) -> Option<Message> {
    let (machine, id) = (message.topic.strip_suffix("/assignment")?, Assignment::suggestion(&message.payload)?);
    Some(Message::new(
        format!("{machine}/events"),
        serde_json::json!({"type": "started", "assignment": id}).to_string(),
    ))
}

fn pass_reports(now: i64, floor: &mut Floor, link: &mut Link, dialects: &mut Dialects, observer: &mut dyn Observer) {
    for report in floor.take_reports() {
        observer.reported(now, &report);
        dialects.claim(report).into_iter().for_each(|report| link.queue(report));
    }
}

fn await_daemon(connection: &mut Connection, scenario: &Scenario, options: &Options) -> Result<(), Failure> {
    let (began, mut online) = (Instant::now(), false);
    while began.elapsed().as_millis() <= u128::from(options.patience.unsigned_abs()) {
        if let Heard::Message(message) = connection.receive(LONGEST_SLEEP)
            && let Ok(Some(Notice::Status { online: status })) = Notice::decode_under(&scenario.shop.prefix, &message)
        {
            online = status;
        }
        if online && connection.trouble.is_none() {
            return Ok(());
        }
    }
    let broker = format!("{}:{}", options.broker.host(), options.broker.port());
    Err(Failure::BadInput(match &connection.trouble {
        Some(cause) => format!("cannot reach the broker at {broker}: {cause}"),
        None => format!("no daemon for the plant `{}` is online at {broker}", scenario.shop.plant.name()),
    }))
}
