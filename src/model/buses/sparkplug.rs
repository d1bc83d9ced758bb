//! The plant file's keys for Sparkplug B.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_aux::serde_introspection::serde_introspect as keys_of;

use crate::model::{Fault, Name, Per, Plant, PlantSpec, Span, check_name, unknown};

pub(crate) const NAMESPACE: &str = "spBv1.0/";
/// The text of the write that carries the assignment's id.
pub(crate) const ID_TEMPLATE: &str = "{assignment}";
const FIELDS: [&str; 9] = ["assignment", "order", "operation", "piece", "quantity", "done", "edge", "from", "to"];
const NOT_IN_IDS: [char; 3] = ['/', '+', '#'];
const SHORTEST_TIMEOUT: Span = Span(10);

/// The daemon as a Sparkplug host application.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default)]
pub(crate) struct HostSpec {
    /// The id in `spBv1.0/STATE/<host>`. By default `dispatchd-` and the plant's name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub host: Option<Name>,
    /// How long a missing message is waited for before a rebirth is requested.
    pub reorder_timeout: Span,
    /// The least time between two rebirth requests to a node, and the time that it has to answer.
    pub rebirth_interval: Span,
    /// The time between writes of an assignment whose id has not been echoed.
    pub resend_interval: Span,
    /// How long a node may be quiet, while news of it is awaited, before a rebirth is requested.
    pub quiet_timeout: Span,
}

impl Default for HostSpec {
    fn default() -> HostSpec {
        HostSpec {
            host: None,
            reorder_timeout: Span::from_seconds(2),
            rebirth_interval: Span::from_seconds(5),
            resend_interval: Span::from_seconds(2),
            quiet_timeout: Span::from_seconds(60),
        }
    }
}

/// A machine that is a Sparkplug device or edge node.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct DeviceSpec {
    /// The group id.
    pub group: Name,
    /// The edge node id.
    pub node: Name,
    /// The device id. Without it, the machine's metrics are the node's own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub device: Option<Name>,
    /// The metric that echoes the id of the assignment that the machine has taken.
    pub job: Name,
    /// The metric with the id of the last assignment that it finished.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub finished: Option<Name>,
    /// In place of `finished`: a metric that counts the pieces worked, good or not.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub counter: Option<Name>,
    /// With `counter`: a writable metric in which the count before each job is kept.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub counter_mark: Option<Name>,
    /// With `lot`, the counter rises once for an assignment of any quantity.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub counter_per: Option<Per>,
    /// The metric that counts the job's good pieces.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub good: Option<Name>,
    /// If `good` is a running total: a writable metric in which its value before each job is kept.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub good_mark: Option<Name>,
    /// The metric that counts the job's scrap.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scrap: Option<Name>,
    /// If `scrap` is a running total: a writable metric in which its value before each job is kept.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scrap_mark: Option<Name>,
    /// The metric with the id of the last assignment that it turned down.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub refused: Option<Name>,
    /// A state or fault metric. Without it, the machine is ready while it is alive.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub state: Option<Name>,
    /// What each value of `state` means. The key `*` stands for all others.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub states: BTreeMap<Name, Status>,
    /// What a death of the device or its node means.
    #[serde(default)]
    pub death: Death,
    /// The metrics that an assignment is written to, each with a text such as `{assignment}` or `{order}/{piece}`.
    pub write: BTreeMap<Name, Name>,
}

/// The event that a state stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(rename = "SparkplugStatus")]
pub(crate) enum Status {
    /// It can work, or is working.
    Ready,
    /// It has broken down, and its work is withdrawn.
    Down,
    /// It keeps its work and gets no more.
    Lost,
}

/// The event that a death stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Death {
    /// It keeps its work and gets no more.
    #[default]
    Lost,
    /// Its work is withdrawn.
    Down,
}

impl PlantSpec {
    /// None if no machine speaks Sparkplug.
    pub fn sparkplug_host(&self) -> Option<String> {
        let chosen = self.sparkplug.as_ref().and_then(|it| it.host.as_deref());
        let id = chosen.map_or_else(|| format!("dispatchd-{}", self.name.replace(NOT_IN_IDS, "-")), str::to_owned);
        self.machines.iter().any(|it| it.sparkplug.is_some()).then_some(id)
    }
}

/// Replaces each `{field}`. What is put in is not looked at again, so an order's name may have braces.
pub(crate) fn fill(template: &str, value_of: impl Fn(&str) -> String) -> Result<String, String> {
    let (mut filled, mut rest) = (String::new(), template);
    while let Some((before, after)) = rest.split_once('{') {
        let (field, after) = after.split_once('}').ok_or("a `{` is never closed")?;
        if !FIELDS.contains(&field) {
            return Err(unknown("field", field, FIELDS));
        }
        filled = filled + before + &value_of(field);
        rest = after;
    }
    Ok(filled + rest)
}

fn check_id(key: &str, id: &str) -> Result<(), Fault> {
    check_name(&format!("{key} id"), id).map_err(|cause| Fault::at(key, cause))?;
    match id.contains(NOT_IN_IDS) {
        true => Err(Fault::at(key, "a Sparkplug id can have no `/`, `+` or `#`")),
        false => Ok(()),
    }
}

impl HostSpec {
    fn check(&self) -> Result<(), Fault> {
        self.host.iter().try_for_each(|host| check_id("host", host))?;
        let timeouts = [
            ("reorder_timeout", self.reorder_timeout),
            ("rebirth_interval", self.rebirth_interval),
            ("resend_interval", self.resend_interval),
            ("quiet_timeout", self.quiet_timeout),
        ];
        match timeouts.into_iter().find(|&(_, span)| span < SHORTEST_TIMEOUT) {
            Some((key, _)) => Err(Fault::at(key, format!("it must be at least {SHORTEST_TIMEOUT}"))),
            None => Ok(()),
        }
    }
}

impl DeviceSpec {
    /// The metrics that are read, each with its key.
    pub fn read_metrics(&self) -> impl Iterator<Item = (&'static str, &Name)> {
        let optional = [
            ("finished", &self.finished),
            ("counter", &self.counter),
            ("counter_mark", &self.counter_mark),
            ("good", &self.good),
            ("good_mark", &self.good_mark),
            ("scrap", &self.scrap),
            ("scrap_mark", &self.scrap_mark),
            ("refused", &self.refused),
            ("state", &self.state),
        ];
        let given = optional.into_iter().filter_map(|(key, name)| Some((key, name.as_ref()?)));
        std::iter::once(("job", &self.job)).chain(given)
    }

    /// The running totals, each with its mark.
    pub fn totals(&self) -> impl Iterator<Item = (&Name, &Name)> {
        let pairs =
            [(&self.counter, &self.counter_mark), (&self.good, &self.good_mark), (&self.scrap, &self.scrap_mark)];
        pairs.into_iter().filter_map(|(total, mark)| total.as_ref().zip(mark.as_ref()))
    }

    pub fn is_told_quantity(&self) -> bool {
        self.write.values().any(|template| template.contains("{quantity}"))
    }

    fn check(&self) -> Result<(), Fault> {
        check_id("group", &self.group)?;
        check_id("node", &self.node)?;
        self.device.iter().try_for_each(|device| check_id("device", device))?;
        let mut seen = BTreeSet::new();
        for (key, name) in self.read_metrics() {
            check_name("metric name", name).map_err(|cause| Fault::at(key, cause))?;
            if !seen.insert(name) {
                return Err(Fault::at(key, "this needs a metric of its own"));
            }
            if key != "job" && self.write.contains_key(name) {
                return Err(Fault::at(key, "this metric cannot be in `write` too"));
            }
        }
        for (name, template) in &self.write {
            let checked = check_name("metric name", name).and_then(|()| fill(template, |_| String::new()));
            checked.map_err(|cause| Fault::at(&**name, cause).inside("write"))?;
        }
        let has_ready_state = self.states.values().any(|&status| status == Status::Ready);
        let (key, cause) = if self.finished.is_some() == self.counter.is_some() {
            ("job", "exactly one of `finished` and `counter` must tell when this job is done")
        } else if self.counter.is_some() && self.counter_mark.is_none() {
            ("counter", "it needs `counter_mark`, a writable metric that keeps the count across our restarts")
        } else if self.counter.is_none() && self.counter_mark.is_some() {
            ("counter_mark", "it is only used with `counter`")
        } else if self.counter.is_none() && self.counter_per.is_some() {
            ("counter_per", "it is only used with `counter`")
        } else if self.good.is_none() && self.good_mark.is_some() {
            ("good_mark", "it is only used with `good`")
        } else if self.scrap.is_none() && self.scrap_mark.is_some() {
            ("scrap_mark", "it is only used with `scrap`")
        } else if self.state.is_some() && !has_ready_state {
            ("state", "it needs `states` with a value that means `ready`")
        } else if self.state.is_none() && !self.states.is_empty() {
            ("states", "they need `state`, the metric that has these values")
        } else if self.write.values().filter(|template| &***template == ID_TEMPLATE).count() != 1 {
            ("write", "exactly one metric must get \"{assignment}\", the id that the machine echoes")
        } else {
            return Ok(());
        };
        Err(Fault::at(key, cause))
    }
}

pub(super) fn check(plant: &Plant) -> Result<(), Fault> {
    let spec = &plant.spec;
    spec.sparkplug.iter().try_for_each(|host| host.check()).map_err(|fault| fault.inside("sparkplug"))?;
    if spec.sparkplug_host().is_some() && format!("{}/", spec.topic_root()).starts_with(NAMESPACE) {
        return Err(Fault::at("topic_root", "these topics belong to Sparkplug"));
    }
    let mut owners = BTreeMap::new();
    for (index, machine) in spec.machines.iter().enumerate() {
        let Some(it) = &machine.sparkplug else { continue };
        let placed = |fault: Fault| fault.inside("sparkplug").inside(index).inside("machines");
        it.check().map_err(placed)?;
        for name in it.write.keys().chain([&it.job]).chain(it.totals().flat_map(|(total, mark)| [total, mark])) {
            let owner = *owners.entry((&it.group, &it.node, &it.device, name)).or_insert(&machine.id);
            if *owner != machine.id {
                return Err(placed(Fault::at("node", format!("`{owner}` already uses the metric `{name}` there"))));
            }
        }
    }
    Ok(())
}

pub(super) fn known_keys(path: &[&str]) -> Option<&'static [&'static str]> {
    match path {
        ["sparkplug"] => Some(keys_of::<HostSpec>()),
        ["machines", "sparkplug"] => Some(keys_of::<DeviceSpec>()),
        _ => None,
    }
}
