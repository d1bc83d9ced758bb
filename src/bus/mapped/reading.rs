//! What one message says about one machine or vehicle.

use std::cell::OnceCell;

use serde_json::Value;

use super::tally::Numbers;
use crate::model::buses::mapped::{Meaning, TopicsSpec, comparable};
use crate::model::{Layout, Sighting, Time, limits, shorten, unknown};

/// As seconds this is in the year 5138, and as milliseconds in 1973.
const LEAST_MILLISECONDS: f64 = 1e11;
/// In the year 5138. Beyond it lie microseconds and nanoseconds.
const MOST_MILLISECONDS: f64 = 1e14;

#[derive(Clone)]
pub(super) struct Reading {
    pub value: String,
    pub meaning: Meaning,
    pub echo: Option<String>,
    pub numbers: Numbers,
    pub at: Option<Time>,
    pub sighting: Sighting,
}

pub(super) enum Unread {
    OfAnother(String),
    NoState(String),
    Bad(String),
}

/// Parsed at most once, however many share its topic.
pub(super) struct Payload<'a> {
    bytes: &'a [u8],
    json: OnceCell<Result<Value, String>>,
}

fn scalar(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}

fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.trim().parse().ok()).filter(|number| number.is_finite())
}

fn instant(value: &Value) -> Option<Time> {
    let Some(count) = number(value) else { return Time::parse(value.as_str()?).ok() };
    let milliseconds = if count < LEAST_MILLISECONDS { count * 1000.0 } else { count };
    (0.0..MOST_MILLISECONDS).contains(&milliseconds).then(|| Time(milliseconds.round() as i64))
}

fn field<'a>(json: &'a Value, pointer: Option<&str>) -> Option<&'a Value> {
    json.pointer(pointer?).filter(|value| !value.is_null())
}

/// A field may be absent, as in a last will, but not wrong.
fn optional<T>(
    json: &Value,
    pointer: Option<&str>,
    wanted: &str,
    read: impl Fn(&Value) -> Option<T>,
) -> Result<Option<T>, Unread> {
    let bad = |value: &Value| {
        Unread::Bad(format!("`{}` at {} is not {wanted}", shorten(&value.to_string()), pointer.unwrap_or_default()))
    };
    field(json, pointer).map(|value| read(value).ok_or_else(|| bad(value))).transpose()
}

/// What makes no sense is left out: a vehicle between locations still has a state.
fn sighting(json: &Value, spec: &TopicsSpec, layout: &Layout) -> Sighting {
    let number_at = |pointer: &Option<String>| field(json, pointer.as_deref()).and_then(number);
    let coordinate = |pointer| number_at(pointer).filter(|it| it.abs() <= limits::COORDINATE);
    let location =
        field(json, spec.location.as_deref()).and_then(scalar).filter(|id| layout.location_named(id).is_ok());
    let (x, y) = coordinate(&spec.x).zip(coordinate(&spec.y)).filter(|_| location.is_none()).unzip();
    let battery = number_at(&spec.battery).filter(|level| (0.0..=100.0).contains(level));
    Sighting { location: location.map(Into::into), x, y, battery }
}

impl<'a> Payload<'a> {
    pub fn new(bytes: &'a [u8]) -> Payload<'a> {
        Payload { bytes, json: OnceCell::new() }
    }

    fn text(&self) -> Result<&'a str, String> {
        if self.bytes.len() > limits::PAYLOAD_BYTES {
            return Err(format!("the payload is over the limit of {} bytes", limits::PAYLOAD_BYTES));
        }
        let text = str::from_utf8(self.bytes).map_err(|cause| format!("the payload is not UTF-8: {cause}"))?;
        // A PLC pads its strings with zeros.
        Ok(text.trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, '\0' | '\u{feff}')))
    }

    fn json(&self) -> Result<&Value, Unread> {
        let parse = || serde_json::from_str(self.text()?).map_err(|cause| format!("not valid JSON: {cause}"));
        self.json.get_or_init(parse).as_ref().map_err(|cause| Unread::Bad(cause.clone()))
    }

    pub fn read(&self, spec: &TopicsSpec, layout: &Layout) -> Result<Reading, Unread> {
        let (json, value) = match &spec.pointer {
            None => (&Value::Null, self.text().map_err(Unread::Bad)?.trim_matches('"').to_owned()),
            Some(pointer) => {
                let json = self.json()?;
                let differs =
                    |(at, mark): &(&String, &String)| json.pointer(at).and_then(scalar).as_ref() != Some(mark);
                if let Some((at, mark)) = spec.marks.iter().find(differs) {
                    return Err(Unread::OfAnother(format!("it does not have `{mark}` at {at}")));
                }
                let value = optional(json, Some(pointer), "text, a number or a boolean", scalar)?;
                (json, value.ok_or_else(|| Unread::NoState(format!("it has nothing at {pointer}")))?)
            }
        };
        let wanted = comparable(&value);
        let Some((_, &meaning)) = spec.values.iter().find(|(listed, _)| comparable(listed) == wanted) else {
            return Err(Unread::Bad(unknown("state", &value, spec.values.keys().map(String::as_str))));
        };
        let time = "RFC 3339 with a zone, or seconds or milliseconds from the Unix epoch";
        let pieces = |pointer| optional(json, pointer, "a number from 0", |it| number(it).filter(|&it| it >= 0.0));
        Ok(Reading {
            value,
            meaning,
            echo: optional(json, spec.echo.as_deref(), "an id", scalar)?,
            numbers: Numbers {
                counter: optional(json, spec.counter.as_deref(), "a number", number)?,
                good: pieces(spec.good.as_deref())?,
                scrap: pieces(spec.scrap.as_deref())?,
            },
            at: optional(json, spec.timestamp.as_deref(), time, instant)?,
            sighting: sighting(json, spec, layout),
        })
    }
}
