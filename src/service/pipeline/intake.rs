//! From an inbound message to inputs and receipts.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

use serde::Serialize;
use serde_json::value::RawValue;

use crate::bus::{Message, Topic, Topics};
use crate::engine::{Epoch, Input, Verdict};
use crate::formats::events::{self, Fields, Ignored, Sender};
use crate::model::{Code, Rejection, Signature, Span, Time, shorten};

/// An event's own time this far from ours says that a clock is wrong, or that the event was held up for long.
const SKEW: Span = Span::from_seconds(300);
const IGNORED_IN_ANSWER: usize = 20;

/// What has become of one event.
#[derive(Serialize, schemars::JsonSchema)]
pub(crate) struct Answer {
    #[schemars(extend("enum" = ["applied", "duplicate", "rejected"]))]
    result: &'static str,
    code: Option<&'static str>,
    message: Option<String>,
    /// The first 20 fields that were passed over.
    #[serde(skip_serializing_if = "Vec::is_empty", default)]
    ignored: Vec<String>,
}

#[derive(Serialize, schemars::JsonSchema)]
pub(crate) struct Receipt<'a> {
    topic: &'a str,
    /// As it was sent.
    #[schemars(with = "serde_json::Value")]
    id: Option<&'a RawValue>,
    #[serde(flatten)]
    answer: Answer,
}

/// What the broker says of a message's past.
#[derive(Clone, Copy, Default)]
struct Delivery {
    retained: bool,
    redelivered: bool,
}

impl Answer {
    fn counted(outcome: Result<Verdict, Rejection>, ignored: Vec<String>, topic: &str) -> Answer {
        match outcome {
            Ok(Verdict::Applied) => Answer { result: "applied", code: None, message: None, ignored },
            Ok(Verdict::Duplicate) => {
                metrics::counter!("dispatchd_duplicates_total").increment(1);
                Answer { result: "duplicate", code: None, message: None, ignored }
            }
            Err(Rejection { code, message: cause }) => {
                metrics::counter!("dispatchd_rejections_total", "code" => code.name()).increment(1);
                log_rejection(topic, code, &cause);
                Answer { result: "rejected", code: Some(code.name()), message: Some(cause), ignored }
            }
        }
    }
}

/// Whoever tries the daemon by hand reads its log and not the receipts, but a faulty sender must not fill that log.
fn log_rejection(topic: &str, code: Code, cause: &str) {
    const WARNINGS: u64 = 20;
    static SO_FAR: AtomicU64 = AtomicU64::new(0);
    let number = SO_FAR.fetch_add(1, Ordering::Relaxed) + 1;
    if number > WARNINGS {
        return tracing::debug!(topic = shorten(topic), code = code.name(), "rejected: {cause}");
    }
    tracing::warn!(topic = shorten(topic), code = code.name(), "rejected: {cause}");
    if number == WARNINGS {
        tracing::warn!("further rejections are only in the receipts, and in the log with `--log-level debug`");
    }
}

/// A sender repeats its fields with every event, and may make up new ones without end.
fn log_ignored(field: &Ignored<'_>) {
    const NAMES: usize = 100;
    static NAMED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    let mut named = NAMED.lock().unwrap_or_else(PoisonError::into_inner);
    if named.len() == NAMES || named.contains(field.name) || !named.insert(shorten(field.name)) {
        return;
    }
    tracing::warn!("`{field}` of a `{}` is ignored: {}", field.kind, field.advice());
    if named.len() == NAMES {
        tracing::warn!("further ignored fields are only in the receipts");
    }
}

fn ignored_in(fields: &Fields<'_>, topic: Option<&Topic<'_>>) -> Vec<String> {
    let sender = match topic {
        Some(Topic::Orders) => Sender::Office,
        Some(Topic::Control) => Sender::Operator,
        Some(Topic::MachineEvents(_)) => Sender::Machine,
        Some(Topic::VehicleEvents(_)) => Sender::Vehicle,
        Some(Topic::PathEvents(_)) => Sender::Path,
        _ => return Vec::new(),
    };
    let mut paths = Vec::new();
    fields.each_ignored(sender, |field| {
        log_ignored(&field);
        if paths.len() < IGNORED_IN_ANSWER {
            paths.push(field.to_string());
        }
    });
    paths
}

pub(super) fn take_in<'a>(
    epoch: &mut Epoch<'_>,
    topics: &Topics,
    message: &'a Message,
    receipts: &mut Vec<Receipt<'a>>,
) {
    let delivery = Delivery { retained: message.retained, redelivered: message.redelivered };
    judge(epoch, topics.parse(&message.topic).as_ref(), &message.payload, delivery, |id, outcome, ignored| {
        let answer = Answer::counted(outcome, ignored, &message.topic);
        if id.is_some() || answer.code.is_some() {
            receipts.push(Receipt { topic: &message.topic, id, answer });
        }
    });
}

/// For what has come over HTTP: an operator's commands, or this machine's events.
pub(super) fn take_in_posted(epoch: &mut Epoch<'_>, machine: Option<&str>, payload: &[u8]) -> Vec<Answer> {
    let (mut answers, topic) = (Vec::new(), machine.map_or(Topic::Control, |id| Topic::MachineEvents(id.into())));
    judge(epoch, Some(&topic), payload, Delivery::default(), |_, outcome, ignored| {
        answers.push(Answer::counted(outcome, ignored, machine.unwrap_or("control")))
    });
    answers
}

fn judge<'a>(
    epoch: &mut Epoch<'_>,
    topic: Option<&Topic<'_>>,
    payload: &'a [u8],
    delivery: Delivery,
    mut answer: impl FnMut(Option<&'a RawValue>, Result<Verdict, Rejection>, Vec<String>),
) {
    match events::split(payload) {
        Err(rejection) => answer(None, Err(rejection), Vec::new()),
        Ok(events) => {
            for event in events {
                match Fields::of(event).map(|fields| fields.in_zone(epoch.engine().state().plant().zone.as_ref())) {
                    Err(rejection) => answer(None, Err(rejection), Vec::new()),
                    Ok(fields) => {
                        answer(fields.sent_id(), submit(epoch, topic, &fields, delivery), ignored_in(&fields, topic))
                    }
                }
            }
        }
    }
}

fn submit(
    epoch: &mut Epoch<'_>,
    topic: Option<&Topic<'_>>,
    fields: &Fields<'_>,
    delivery: Delivery,
) -> Result<Verdict, Rejection> {
    let (id, at) = (fields.id()?, fields.at()?);
    let mut command = None;
    let (kind, input) = match topic {
        Some(Topic::Orders) => {
            let event = fields.order_event()?;
            (event.kind(), Input::Order { id, event })
        }
        Some(Topic::Control) => {
            let (event, signature) = (fields.control_event()?, fields.signature());
            command = Some((event.subject().cloned(), signature.clone()));
            (event.kind(), Input::Control { id, event, signature })
        }
        Some(Topic::MachineEvents(machine)) => {
            let event = fields.machine_event()?;
            (event.kind(), Input::Machine { machine: machine.as_ref().into(), id, at, event })
        }
        Some(Topic::VehicleEvents(vehicle)) => {
            let (event, sighting) = fields.vehicle_event()?;
            (event.kind(), Input::Vehicle { vehicle: vehicle.as_ref().into(), id, at, event, sighting })
        }
        Some(Topic::PathEvents(path)) => {
            let event = fields.path_event()?;
            (event.kind(), Input::Path { path: path.as_ref().into(), id, event })
        }
        Some(Topic::MachineAssignment(machine)) if epoch.engine().mode().shadow => {
            let assignment = fields.assignment()?.filter(|it| !it.is_suggested);
            ("observed", Input::Observed { machine: machine.as_ref().into(), assignment })
        }
        _ => {
            return Err(Code::UnknownTopic.because(
                "events go to `orders`, `control`, or to `<kind>/<id>/events` for machines, vehicles and paths",
            ));
        }
    };
    if delivery.redelivered {
        epoch.engine().admit_redelivered(&input)?;
    }
    let verdict = epoch.submit(input, delivery.retained)?;
    if verdict == Verdict::Applied {
        metrics::counter!("dispatchd_events_total", "type" => kind).increment(1);
        if let Some((subject, Signature { by, reason })) = command {
            tracing::info!(
                subject = subject.as_deref(),
                by = by.as_deref(),
                reason = reason.as_deref(),
                "operator: {kind}"
            );
        }
        let now = epoch.engine().state().now();
        if at.is_some_and(|at: Time| (now - at).max(at - now) > SKEW) {
            metrics::counter!("dispatchd_skewed_events_total").increment(1);
        }
    }
    Ok(verdict)
}
