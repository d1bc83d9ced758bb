//! The plant file's `topics`: a machine or vehicle that has JSON or text topics of its own.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_aux::serde_introspection::serde_introspect;

use super::check_topic;
use super::template::Template;
use crate::model::{Fault, Name, Per, Plant, Span, shorten};

const MACHINE_PLACEHOLDERS: &[&str] = &["machine", "assignment", "order", "operation", "piece", "quantity"];
const VEHICLE_PLACEHOLDERS: &[&str] =
    &["vehicle", "stop", "action", "location", "x", "y", "order", "operation", "piece", "quantity", "load", "goods"];

/// Where a machine or vehicle tells its state, and how it is told its work.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct TopicsSpec {
    /// The topic that it publishes its state on.
    pub state: String,
    /// The JSON pointer to the state. Left out, the whole payload is the state, as text.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pointer: Option<String>,
    /// On a shared topic: JSON pointers, and the values that they have in its own messages.
    #[serde(default, rename = "match", skip_serializing_if = "BTreeMap::is_empty")]
    pub marks: BTreeMap<String, String>,
    /// What each value of the state means.
    #[serde(default = "usual_values")]
    pub values: BTreeMap<String, Meaning>,
    /// The JSON pointer to the id of the assignment or stop that it took last.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub echo: Option<String>,
    /// The JSON pointer to a number that rises with each piece that it has worked, good or not.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub counter: Option<String>,
    /// With `lot`, the counter rises once for an assignment of any quantity.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub counter_per: Option<Per>,
    /// Of a machine: the JSON pointer to its count of good pieces.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub good: Option<String>,
    /// Of a machine: the JSON pointer to its count of scrap.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scrap: Option<String>,
    /// What `good` and `scrap` count. Left out, the current job.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub counts: Option<CountsOf>,
    /// The JSON pointer to the message's time: RFC 3339, or seconds or milliseconds from the Unix epoch.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timestamp: Option<String>,
    /// Of a vehicle: the JSON pointer to the id of its location.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub location: Option<String>,
    /// Of a vehicle: the JSON pointer to its x coordinate.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub x: Option<String>,
    /// Of a vehicle: the JSON pointer to its y coordinate.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub y: Option<String>,
    /// Of a vehicle: the JSON pointer to its battery level in per cent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub battery: Option<String>,
    /// The topic for its commands. It may have placeholders such as `{{operation}}`.
    pub command: String,
    /// The payload of a command, in JSON or text, with placeholders.
    pub template: String,
    /// How often a command is repeated until it is echoed. Only for one that ignores an id that it has seen.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resend: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Meaning {
    Running,
    Idle,
    /// Idle, and the work whose id it echoes is finished.
    Done,
    Fault,
    /// Its connection is gone.
    Offline,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum CountsOf {
    /// They begin at 0 with each job.
    #[default]
    Job,
    /// They run on, and a job has their rise.
    Total,
}

fn usual_values() -> BTreeMap<String, Meaning> {
    [("RUN".into(), Meaning::Running), ("IDLE".into(), Meaning::Idle), ("FAULT".into(), Meaning::Fault)].into()
}

/// Gateways differ in letter case, and in whether 2 is `2`, `2.0` or `"2"`.
pub(crate) fn comparable(value: &str) -> String {
    let value = value.trim();
    value.parse::<f64>().map_or_else(|_| value.to_lowercase(), |number| number.to_string())
}

impl TopicsSpec {
    /// The pointers that only a vehicle has.
    fn sighting_pointers(&self) -> impl Iterator<Item = (&str, &String)> {
        let named = [("location", &self.location), ("x", &self.x), ("y", &self.y), ("battery", &self.battery)];
        named.into_iter().filter_map(|(key, pointer)| Some((key, pointer.as_ref()?)))
    }

    fn check_pointers(&self) -> Result<(), Fault> {
        let named = [
            ("pointer", &self.pointer),
            ("echo", &self.echo),
            ("counter", &self.counter),
            ("good", &self.good),
            ("scrap", &self.scrap),
            ("timestamp", &self.timestamp),
        ];
        let given = named.into_iter().filter_map(|(key, pointer)| Some((key, pointer.as_ref()?)));
        for (key, pointer) in given.chain(self.sighting_pointers()).chain(self.marks.keys().map(|it| ("match", it))) {
            if self.pointer.is_none() {
                return Err(Fault::at(key, "without `pointer` the payload is text, which has no fields"));
            }
            if !pointer.starts_with('/') || pointer.split('~').skip(1).any(|rest| !rest.starts_with(['0', '1'])) {
                let cause = "is no JSON pointer; write it as in `/status/state`, with `~0` for `~` and `~1` for `/`";
                return Err(Fault::at(key, format!("`{}` {cause}", shorten(pointer))));
            }
        }
        match self.x.is_some() == self.y.is_some() {
            true => Ok(()),
            false => Err(Fault::at(if self.x.is_some() { "x" } else { "y" }, "`x` and `y` come together")),
        }
    }

    fn check_values(&self) -> Result<(), Fault> {
        let mut seen = BTreeSet::new();
        if let Some(value) = self.values.keys().find(|value| !seen.insert(comparable(value))) {
            return Err(Fault::at(&**value, "this value is listed twice, in two spellings").inside("values"));
        }
        let has = |meaning| self.values.values().any(|&it| it == meaning);
        let shows_finish = has(Meaning::Running) || self.counter.is_some() || has(Meaning::Done) && self.echo.is_some();
        match (has(Meaning::Idle) || has(Meaning::Done), shows_finish) {
            (false, _) => Err(Fault::at("values", "no value means `idle`, so it would never get work")),
            (_, false) => Err(Fault::at("values", "no value means `running`, so its work would never finish")),
            _ => Ok(()),
        }
    }

    fn check_counts(&self, is_vehicle: bool) -> Result<(), Fault> {
        let count = self.good.as_ref().map(|_| "good").or(self.scrap.as_ref().map(|_| "scrap"));
        match count {
            Some(key) if is_vehicle => Err(Fault::at(key, "only a machine reports this")),
            None if self.counts.is_some() => Err(Fault::at("counts", "it is only used with `good` or `scrap`")),
            _ if self.counter_per.is_some() && self.counter.is_none() => {
                Err(Fault::at("counter_per", "it is only used with `counter`"))
            }
            _ => Ok(()),
        }
    }

    fn check_commands(&self, placeholders: &[&str], id: &str) -> Result<(), Fault> {
        Template::parse(&self.command).check_names(placeholders).map_err(|cause| Fault::at("command", cause))?;
        if self.command.starts_with("{{") {
            return Err(Fault::at("command", "the topic cannot begin with a placeholder"));
        }
        let template = Template::parse(&self.template);
        let checked = template.check_names(placeholders).and_then(|()| template.check_json());
        checked.map_err(|cause| Fault::at("template", cause))?;
        if self.echo.is_some() && !template.uses(id) && !Template::parse(&self.command).uses(id) {
            return Err(Fault::at("echo", format!("it has no id to echo, as the command has no `{{{{{id}}}}}`")));
        }
        match self.resend {
            Some(_) if self.echo.is_none() => {
                Err(Fault::at("resend", "without `echo`, a repeated command could start the same work twice"))
            }
            Some(pause) if pause < Span::from_seconds(1) => Err(Fault::at("resend", "the least is 1s")),
            _ => Ok(()),
        }
    }

    fn check(&self, is_vehicle: bool, own_root: &str) -> Result<(), Fault> {
        for (key, topic) in [("state", &self.state), ("command", &self.command)] {
            check_topic(topic).map_err(|cause| Fault::at(key, cause))?;
            if topic.starts_with(own_root) {
                return Err(Fault::at(key, format!("the topics under `{own_root}` are for dispatchd's own messages")));
            }
        }
        if self.command == self.state {
            return Err(Fault::at("command", "commands need another topic than the state"));
        }
        if let Some((key, _)) = self.sighting_pointers().next().filter(|_| !is_vehicle) {
            return Err(Fault::at(key, "only a vehicle reports this"));
        }
        self.check_pointers()?;
        self.check_values()?;
        self.check_counts(is_vehicle)?;
        match is_vehicle {
            true => self.check_commands(VEHICLE_PLACEHOLDERS, "stop"),
            false => self.check_commands(MACHINE_PLACEHOLDERS, "assignment"),
        }
    }
}

pub(super) fn check(plant: &Plant) -> Result<(), Fault> {
    let spec = &plant.spec;
    let own_root = format!("{}/{}/", spec.topic_root(), plant.name());
    let machines = spec.machines.iter().enumerate().map(|(index, it)| ("machines", index, &it.id, &it.topics));
    let vehicles = spec.vehicles.iter().enumerate().map(|(index, it)| ("vehicles", index, &it.id, &it.topics));
    let mut readers = BTreeMap::<_, &Name>::new();
    for (list, index, id, topics) in machines.chain(vehicles) {
        let Some(topics) = topics else { continue };
        let placed = |fault: Fault| fault.inside("topics").inside(index).inside(list);
        topics.check(list == "vehicles", &own_root).map_err(placed)?;
        if let Some(other) = readers.insert((&topics.state, &topics.pointer, &topics.marks), id) {
            let cause = format!("`{other}` has the same state; tell them apart by `pointer` or `match`");
            return Err(placed(Fault::at("state", cause)));
        }
    }
    Ok(())
}

pub(super) fn known_keys(path: &[&str]) -> Option<&'static [&'static str]> {
    matches!(path, ["machines" | "vehicles", "topics"]).then(serde_introspect::<TopicsSpec>)
}
