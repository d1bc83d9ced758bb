//! The fields of an event that its type has no use for.

use std::borrow::Cow;
use std::fmt;
use std::sync::LazyLock;

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_aux::serde_introspection::serde_introspect as keys_of;
use serde_json::value::RawValue;

use super::Fields;
use crate::model::{OperationSpec, Release, Update, shorten, unknown};

type Names = &'static [&'static str];

static RELEASE: LazyLock<Names> = LazyLock::new(keys_of::<Release>);
static UPDATE: LazyLock<Names> = LazyLock::new(keys_of::<Update>);
static OPERATION: LazyLock<Names> = LazyLock::new(keys_of::<OperationSpec>);
const COUNTED_WORK: Names = &["order", "operation", "piece", "good", "scrap", "rework", "rework_from"];

/// Whose events a topic takes.
#[derive(Clone, Copy)]
pub(crate) enum Sender {
    Office,
    Operator,
    Machine,
    Vehicle,
    Path,
}

impl Sender {
    fn fields_of_any_event(self) -> Names {
        match self {
            Sender::Operator => &["type", "id", "at", "by", "reason"],
            Sender::Vehicle => &["type", "id", "at", "location", "x", "y", "battery"],
            _ => &["type", "id", "at"],
        }
    }

    /// None for a type that it does not send.
    fn fields_of(self, kind: &str, names_assignment: bool) -> Option<Names> {
        use Sender::{Machine, Office, Operator, Path, Vehicle};
        Some(match (self, kind) {
            (Office | Operator, "release") => *RELEASE,
            (Office | Operator, "update") => *UPDATE,
            (Office | Operator, "finished") => COUNTED_WORK,
            (Office | Operator, "cancel") | (Operator, "hold" | "resume" | "expedite" | "unexpedite") => &["order"],
            (Operator, "pin") => &["order", "operation", "machine"],
            (Operator, "take-back") => &["machine", "assignment"],
            (Operator, "down") => &["machine", "vehicle", "resource", "until"],
            (Operator, "up") => &["machine", "vehicle", "resource"],
            (Machine, "started") if !names_assignment => &["assignment", "order", "operation", "piece"],
            (Machine, "started" | "refused") => &["assignment"],
            (Machine, "finished") => &["assignment", "good", "scrap", "rework", "rework_from", "lots"],
            (Machine, "close" | "open") => &["from", "until"],
            (Machine | Vehicle, "down") => &["until", "reason"],
            (Vehicle, "visited" | "refused") => &["stop"],
            (Machine | Vehicle, "ready" | "lost")
            | (Vehicle, "position")
            | (Operator, "pause" | "unpause")
            | (Path, "close" | "open") => &[],
            _ => return None,
        })
    }
}

/// A field that is passed over. It is displayed as its path, such as `operations[0].Needs`.
pub(crate) struct Ignored<'a> {
    pub kind: &'a str,
    /// The list that it is in, and its item's position there.
    item: Option<(&'static str, usize)>,
    pub name: &'a str,
    known: [Names; 2],
}

impl Ignored<'_> {
    /// With the near miss, if there is one.
    pub fn advice(&self) -> String {
        unknown("field", self.name, self.known.into_iter().flatten().copied())
    }
}

impl fmt::Display for Ignored<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.item.iter().try_for_each(|(list, position)| write!(f, "{list}[{position}]."))?;
        f.write_str(&shorten(self.name))
    }
}

/// Borrowed unless it has escapes.
#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

struct EachKey<F>(F);

impl<'de, F: FnMut(&str)> Visitor<'de> for EachKey<F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut members: A) -> Result<(), A::Error> {
        while let Some((Text(key), serde::de::IgnoredAny)) = members.next_entry()? {
            (self.0)(&key);
        }
        Ok(())
    }
}

/// What is no object has none, and is rejected by its reader.
fn each_key_outside(known: [Names; 2], object: &str, mut found: impl FnMut(&str)) {
    let sift = EachKey(|key: &str| {
        if !known.iter().any(|names| names.contains(&key)) {
            found(key);
        }
    });
    _ = serde_json::Deserializer::from_str(object).deserialize_map(sift);
}

impl Fields<'_> {
    /// The event's own come first. An event of no known type has none.
    pub fn each_ignored(&self, sender: Sender, mut found: impl FnMut(Ignored<'_>)) {
        let Some(Text(kind)) = self.kind.and_then(|raw| serde_json::from_str(raw.get()).ok()) else { return };
        let has_capitals = kind.bytes().any(|letter| letter.is_ascii_uppercase());
        let kind = if has_capitals { kind.to_ascii_lowercase().into() } else { kind };
        let kind = kind.trim();
        let Some(own) = sender.fields_of(kind, self.assignment.is_some()) else { return };
        let mut look = |item, known, object: &str| {
            each_key_outside(known, object, |name| found(Ignored { kind, item, name, known }));
        };
        look(None, [own, sender.fields_of_any_event()], self.json);
        for (list, raw, known) in [("operations", self.operations, *OPERATION), ("lots", self.lots, COUNTED_WORK)] {
            let Some(raw) = raw.filter(|_| own.contains(&list)) else { continue };
            let items: Vec<&RawValue> = serde_json::from_str(raw.get()).unwrap_or_else(|_| vec![raw]);
            for (position, item) in items.into_iter().enumerate() {
                look(Some((list, position)), [known, &[]], item.get());
            }
        }
    }
}
