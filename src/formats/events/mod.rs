//! Inbound payloads: JSON into events, each judged on its own.

mod control;
mod ignored;
mod work_orders;

pub(crate) use ignored::{Ignored, Sender};
use jiff::tz::TimeZone;
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use work_orders::unless_null;

use crate::model::{
    Code, MachineEvent, Name, OperationSpec, OrderEvent, PathEvent, Plant, Rejection, Release, SeenAssignment,
    Sighting, Time, VehicleEvent, When, Window, check_name, limits, shorten, unknown,
};

/// Cuts a payload into its events, without looking inside them.
pub(crate) fn split(payload: &[u8]) -> Result<Vec<&RawValue>, Rejection> {
    if payload.len() > limits::PAYLOAD_BYTES {
        return Err(Code::TooLarge.because(format!("the payload is over the limit of {} bytes", limits::PAYLOAD_BYTES)));
    }
    let text =
        str::from_utf8(payload).map_err(|cause| Code::BadJson.because(format!("the payload is not UTF-8: {cause}")))?;
    split_text(text, limits::EVENTS_IN_PAYLOAD)
}

/// A `release` that is only asked about. It needs neither its `type` nor a name.
pub(crate) fn inquiry(payload: &[u8], plant: &Plant) -> Result<Release, Rejection> {
    let [event] = split(payload)?[..] else { return Err(Code::BadEvent.because("one `release` is needed")) };
    let fields = Fields::of(event)?.in_zone(plant.zone.as_ref());
    fields.kind.map(|_| fields.kind(&["release"])).transpose()?;
    Ok(*fields.release_as(name("order", fields.order)?.unwrap_or_else(|| "(new order)".into()))?)
}

pub(super) fn split_text(text: &str, most_events: usize) -> Result<Vec<&RawValue>, Rejection> {
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    let bad_json = |cause: serde_json::Error| {
        // As when a shell has eaten them.
        let lacks_quotes = !text.contains('"') && text.contains(char::is_alphabetic);
        let advice =
            if lacks_quotes { r#"; it has no double quotes, and an event is like {"type": "ready"}"# } else { "" };
        Code::BadJson.because(format!("not valid JSON: {cause}{advice}"))
    };
    if !text.trim_start().starts_with('[') {
        return Ok(vec![serde_json::from_str(text).map_err(bad_json)?]);
    }
    // Counting takes no memory, whatever the array holds.
    let count = serde_json::from_str::<Vec<IgnoredAny>>(text).map_err(bad_json)?.len();
    if count > most_events {
        return Err(Code::TooLarge.because(format!("the array has {count} events; the limit is {most_events}")));
    }
    serde_json::from_str(text).map_err(bad_json)
}

fn nesting(json: &str) -> usize {
    let (mut depth, mut deepest, mut in_string, mut escaped) = (0_usize, 0, false, false);
    for byte in json.bytes() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' => escaped = true,
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string => depth += 1,
            b']' | b'}' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(depth);
    }
    deepest
}

/// An event's fields, unread: one that its type has no use for may hold anything.
#[derive(Deserialize)]
pub(crate) struct Fields<'a> {
    #[serde(rename = "type", borrow)]
    kind: Option<&'a RawValue>,
    id: Option<&'a RawValue>,
    at: Option<&'a RawValue>,
    order: Option<&'a RawValue>,
    product: Option<&'a RawValue>,
    item: Option<&'a RawValue>,
    suggested: Option<&'a RawValue>,
    edge: Option<&'a RawValue>,
    quantity: Option<&'a RawValue>,
    operations: Option<&'a RawValue>,
    release_at: Option<&'a RawValue>,
    #[serde(default, borrow, deserialize_with = "control::even_if_null")]
    due: Option<&'a RawValue>,
    #[serde(default, borrow, deserialize_with = "control::even_if_null")]
    deadline: Option<&'a RawValue>,
    priority: Option<&'a RawValue>,
    assignment: Option<&'a RawValue>,
    operation: Option<&'a RawValue>,
    piece: Option<&'a RawValue>,
    until: Option<&'a RawValue>,
    reason: Option<&'a RawValue>,
    state: Option<&'a RawValue>,
    from: Option<&'a RawValue>,
    to: Option<&'a RawValue>,
    load: Option<&'a RawValue>,
    goods: Option<&'a RawValue>,
    height: Option<&'a RawValue>,
    deliver_after: Option<&'a RawValue>,
    service: Option<&'a RawValue>,
    stop: Option<&'a RawValue>,
    location: Option<&'a RawValue>,
    x: Option<&'a RawValue>,
    y: Option<&'a RawValue>,
    battery: Option<&'a RawValue>,
    #[serde(default, borrow, deserialize_with = "control::even_if_null")]
    machine: Option<&'a RawValue>,
    vehicle: Option<&'a RawValue>,
    resource: Option<&'a RawValue>,
    by: Option<&'a RawValue>,
    lot: Option<&'a RawValue>,
    lots: Option<&'a RawValue>,
    done: Option<&'a RawValue>,
    after: Option<&'a RawValue>,
    good: Option<&'a RawValue>,
    scrap: Option<&'a RawValue>,
    rework: Option<&'a RawValue>,
    rework_from: Option<&'a RawValue>,
    #[serde(skip)]
    zone: Option<TimeZone>,
    #[serde(skip)]
    nesting: usize,
    #[serde(skip)]
    json: &'a str,
}

fn bad(field: &str, cause: impl std::fmt::Display) -> Rejection {
    Code::BadEvent.because(format!("`{field}`: {cause}"))
}

/// A parser's message without its position, which counts from the field, and of bounded length.
fn without_position(cause: &serde_json::Error) -> String {
    let message = cause.to_string();
    message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause).chars().take(300).collect()
}

fn optional<T: DeserializeOwned>(field: &str, raw: Option<&RawValue>) -> Result<Option<T>, Rejection> {
    raw.map(|raw| serde_json::from_str(raw.get()).map_err(|cause| bad(field, without_position(&cause)))).transpose()
}

/// Systems that number their orders and events send numbers, which stand for their digits.
fn name(field: &str, raw: Option<&RawValue>) -> Result<Option<Name>, Rejection> {
    let is_number = raw.is_some_and(|raw| raw.get().starts_with(|first: char| first.is_ascii_digit() || first == '-'));
    let name: Option<Name> = if is_number { raw.map(|raw| raw.get().into()) } else { optional(field, raw)? };
    name.map(|name| check_name("text", &name).map(|()| name).map_err(|cause| bad(field, cause))).transpose()
}

/// Exports often quote their numbers. `"1.000"` is refused, as some write a thousand so.
fn number(field: &str, raw: Option<&RawValue>) -> Result<Option<f64>, Rejection> {
    let Some(json) = raw.map(RawValue::get) else { return Ok(None) };
    let quoted = json.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    let is_plain = |text: &&str| text.split_once('.').is_none_or(|(_, decimals)| decimals.trim().len() != 3);
    serde_json::from_str(quoted.filter(is_plain).unwrap_or(json))
        .map(Some)
        .map_err(|_| bad(field, "a number is needed"))
}

fn free_text(raw: &RawValue) -> Name {
    let text = serde_json::from_str::<String>(raw.get()).unwrap_or_else(|_| raw.get().to_owned());
    text.chars().take(limits::NAME_BYTES).collect::<String>().into()
}

fn required_name(field: &str, raw: Option<&RawValue>) -> Result<Name, Rejection> {
    name(field, raw)?.ok_or_else(|| Code::BadEvent.because(format!("the field `{field}` is missing")))
}

impl<'a> Fields<'a> {
    pub fn of(event: &'a RawValue) -> Result<Fields<'a>, Rejection> {
        let json = event.get();
        if !json.starts_with('{') {
            return Err(Code::BadEvent.because(format!("an event is a JSON object, not `{}`", shorten(json))));
        }
        let fields = serde_json::from_str(json).map_err(|cause| Code::BadEvent.because(without_position(&cause)))?;
        Ok(Fields { nesting: nesting(json), json, ..fields })
    }

    /// That of its plain dates.
    pub fn in_zone(self, zone: Option<&TimeZone>) -> Fields<'a> {
        Fields { zone: zone.cloned(), ..self }
    }

    fn placed(&self, field: &str, when: Option<When>) -> Result<Option<When>, Rejection> {
        when.map(|when| when.placed(self.zone.as_ref()).map_err(|cause| bad(field, cause))).transpose()
    }

    fn date(&self, field: &str, raw: Option<&RawValue>) -> Result<Option<When>, Rejection> {
        match raw.is_some_and(|raw| !raw.get().starts_with('"')) {
            true => Err(bad(
                field,
                r#"write a duration with its unit, as in "45m", or an instant such as "2026-03-01T08:30:00Z""#,
            )),
            false => self.placed(field, optional(field, raw)?),
        }
    }

    fn operations(&self) -> Result<Option<Vec<OperationSpec>>, Rejection> {
        let mut routing = self.operations.map(operations).transpose()?;
        for operation in routing.iter_mut().flatten() {
            operation.release_at = self.placed("operations", operation.release_at)?;
        }
        Ok(routing)
    }

    /// The id as it was sent, for the receipt, unless it is no usable id.
    pub fn sent_id(&self) -> Option<&'a RawValue> {
        self.id.filter(|id| id.get().len() <= 8 * limits::NAME_BYTES && !id.get().starts_with(['[', '{']))
    }

    pub fn id(&self) -> Result<Option<Name>, Rejection> {
        name("id", self.id)
    }

    pub fn at(&self) -> Result<Option<Time>, Rejection> {
        let Some(text) = optional::<String>("at", self.at)? else { return Ok(None) };
        match When::parse(&text) {
            Ok(plain @ When::Plain(_, Some(_))) => Ok(self.placed("at", Some(plain))?.map(|it| it.resolve(Time(0)))),
            _ => Time::parse(&text).map(Some).map_err(|cause| bad("at", cause)),
        }
    }

    fn kind(&self, known: &[&'static str]) -> Result<&'static str, Rejection> {
        if self.nesting > limits::NESTING {
            return Err(Code::TooLarge.because(format!("the event nests deeper than {} levels", limits::NESTING)));
        }
        let kind: Name =
            optional("type", self.kind)?.ok_or_else(|| Code::BadEvent.because("the field `type` is missing"))?;
        let found = known.iter().copied().find(|known| known.eq_ignore_ascii_case(kind.trim()));
        found.ok_or_else(|| Code::UnknownType.because(unknown("type", &kind, known.iter().copied())))
    }

    pub fn order_event(&self) -> Result<OrderEvent, Rejection> {
        match self.kind(&["release", "cancel", "update", "finished"])? {
            "update" => self.update().map(OrderEvent::Update),
            "finished" => self.comeback().map(OrderEvent::Finished),
            "cancel" => Ok(OrderEvent::Cancel { order: required_name("order", self.order)? }),
            _ => self.release().map(OrderEvent::Release),
        }
    }

    fn release(&self) -> Result<Box<Release>, Rejection> {
        self.release_as(required_name("order", self.order)?)
    }

    fn release_as(&self, order: Name) -> Result<Box<Release>, Rejection> {
        Ok(Box::new(Release {
            order,
            product: name("product", self.product)?,
            item: name("item", self.item)?,
            edge: name("edge", self.edge)?,
            quantity: self.quantity()?,
            release_at: self.date("release_at", self.release_at)?,
            due: self.date("due", unless_null(self.due))?,
            deadline: self.date("deadline", unless_null(self.deadline))?,
            priority: self.priority()?,
            operations: self.operations()?,
            from: name("from", self.from)?,
            to: name("to", self.to)?,
            load: number("load", self.load)?,
            goods: name("goods", self.goods)?,
            height: name("height", self.height)?,
            deliver_after: self.date("deliver_after", self.deliver_after)?,
            service: optional("service", self.service)?,
            lot: optional("lot", self.lot)?,
            done: self.done()?,
            after: self.after()?.unwrap_or_default(),
        }))
    }

    fn quantity(&self) -> Result<Option<u32>, Rejection> {
        match number("quantity", self.quantity)? {
            Some(pieces) if pieces > f64::from(limits::QUANTITY) => {
                Err(Code::TooLarge.because(format!("`quantity` is limited to {}", limits::QUANTITY)))
            }
            Some(pieces) if pieces < 1.0 || pieces.fract() != 0.0 => {
                Err(bad("quantity", "a whole number from 1 is needed"))
            }
            pieces => Ok(pieces.map(|pieces| pieces as u32)),
        }
    }

    fn priority(&self) -> Result<Option<f64>, Rejection> {
        match number("priority", self.priority) {
            Ok(weight) if weight.is_none_or(|weight| (0.0..=limits::PRIORITY).contains(&weight)) => Ok(weight),
            _ => Err(bad("priority", format!("a number from 0 to {} is needed", limits::PRIORITY))),
        }
    }

    pub fn machine_event(&self) -> Result<MachineEvent, Rejection> {
        let assignment = || required_name("assignment", self.assignment);
        Ok(match self.kind(&["ready", "started", "finished", "refused", "down", "lost", "close", "open"])? {
            "ready" => MachineEvent::Ready,
            "started" if self.assignment.is_none() && self.order.is_some() => MachineEvent::Departed(self.work_name()?),
            "started" => MachineEvent::Started { assignment: assignment()? },
            "finished" => MachineEvent::Finished {
                assignment: assignment()?,
                counts: self.counts()?,
                lots: self.lots(|lot| lot.lot_counts())?,
            },
            "refused" => MachineEvent::Refused { assignment: assignment()? },
            "lost" => MachineEvent::Lost,
            "close" => MachineEvent::Close(self.window()?),
            "open" => MachineEvent::Open(self.window()?),
            _ => MachineEvent::Down { until: self.date("until", self.until)?, reason: self.reason() },
        })
    }

    fn window(&self) -> Result<Window, Rejection> {
        let missing = || Code::BadEvent.because("the field `until` is missing");
        let from = optional("from", self.from)?.map(When::as_beginning);
        Ok(Window { until: self.date("until", self.until)?.ok_or_else(missing)?, from: self.placed("from", from)? })
    }

    pub fn vehicle_event(&self) -> Result<(VehicleEvent, Sighting), Rejection> {
        let stop = || required_name("stop", self.stop);
        let event = match self.kind(&["ready", "position", "visited", "refused", "down", "lost"])? {
            "ready" => VehicleEvent::Ready,
            "position" => VehicleEvent::Position,
            "visited" => VehicleEvent::Visited { stop: stop()? },
            "refused" => VehicleEvent::Refused { stop: stop()? },
            "lost" => VehicleEvent::Lost,
            _ => VehicleEvent::Down { until: self.date("until", self.until)?, reason: self.reason() },
        };
        Ok((event, self.sighting()?))
    }

    fn sighting(&self) -> Result<Sighting, Rejection> {
        let (x, y, battery) = (number("x", self.x)?, number("y", self.y)?, number("battery", self.battery)?);
        if x.is_some() != y.is_some() || x.into_iter().chain(y).any(|it| it.abs() > limits::COORDINATE) {
            return Err(bad("x", format!("`x` and `y` come together, each within {:e} of 0", limits::COORDINATE)));
        }
        if battery.is_some_and(|level| !(0.0..=100.0).contains(&level)) {
            return Err(bad("battery", "a number of per cent from 0 to 100 is needed"));
        }
        Ok(Sighting { location: name("location", self.location)?, x, y, battery })
    }

    pub fn path_event(&self) -> Result<PathEvent, Rejection> {
        Ok(if self.kind(&["close", "open"])? == "close" { PathEvent::Close } else { PathEvent::Open })
    }

    /// A breakdown counts whatever form its reason takes.
    fn reason(&self) -> Option<Name> {
        self.reason.map(free_text)
    }

    /// Reads a progress message.
    pub fn finished_order(&self) -> Result<Option<Name>, Rejection> {
        let is_finished = &*required_name("state", self.state)? == "finished";
        Ok(Some(required_name("order", self.order)?).filter(|_| is_finished))
    }

    /// Reads the payload of an assignment topic.
    pub fn assignment(&self) -> Result<Option<SeenAssignment>, Rejection> {
        let Some(assignment) = name("assignment", self.assignment)? else { return Ok(None) };
        Ok(Some(SeenAssignment {
            assignment,
            order: required_name("order", self.order)?,
            operation: required_name("operation", self.operation)?,
            piece: optional("piece", self.piece)?,
            lots: self.lots(|lot| lot.work_name())?,
            is_suggested: optional("suggested", self.suggested)?.unwrap_or(false),
        }))
    }
}

fn operations(raw: &RawValue) -> Result<Vec<OperationSpec>, Rejection> {
    let count = optional::<Vec<IgnoredAny>>("operations", Some(raw))?.map_or(0, |all| all.len());
    if count > limits::OPERATIONS_IN_ROUTING {
        let most = limits::OPERATIONS_IN_ROUTING;
        return Err(Code::TooLarge.because(format!("the routing has {count} operations; the limit is {most}")));
    }
    serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_str(raw.get())).map_err(|cause| {
        let path = shorten(&cause.path().to_string());
        Code::BadRouting.because(format!("operations{path}: {}", without_position(cause.inner())))
    })
}

/// An event as its source would have sent it.
pub(crate) fn to_json(event: &impl Serialize, kind: &str, id: Option<&str>, at: Option<Time>) -> serde_json::Value {
    let tagged = serde_json::to_value(event).unwrap_or_default();
    let mut fields = tagged.as_object().and_then(|it| it.values().next()?.as_object()).cloned().unwrap_or_default();
    fields.insert("type".into(), kind.into());
    fields.extend(id.map(|id| ("id".into(), id.into())));
    fields.extend(at.map(|at| ("at".into(), at.to_string().into())));
    fields.into()
}
