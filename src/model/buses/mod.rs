//! How machines and vehicles that do not speak our messages are reached. The engine takes no notice of any of it.

pub(crate) mod mapped;
pub(crate) mod sparkplug;
pub(crate) mod template;
pub(crate) mod vda5050;
pub(crate) mod vda5050_layout;

use super::{Fault, Plant, PlantSpec, check_name};

pub(crate) const USUAL_ROOT: &str = "dispatch/v1";

/// For a topic, or the beginning of one, that is published to.
pub(crate) fn check_topic(topic: &str) -> Result<(), String> {
    check_name("topic", topic)?;
    match topic.contains(['+', '#']) || topic.starts_with('$') {
        true => Err("this topic can have no `+` or `#`, and cannot begin with `$`".into()),
        false => Ok(()),
    }
}

impl PlantSpec {
    pub fn topic_root(&self) -> &str {
        self.topic_root.as_deref().map_or(USUAL_ROOT, |root| root.trim_end_matches('/'))
    }

    pub fn has_adapters(&self) -> bool {
        self.machines.iter().any(|it| it.sparkplug.is_some() || it.topics.is_some())
            || self.vehicles.iter().any(|it| it.vda5050.is_some() || it.topics.is_some())
    }
}

pub(super) fn check(plant: &Plant) -> Result<(), Fault> {
    const ONE_BUS: &str = "it has another adapter already; one bus is all that it can take its work from";
    let spec = &plant.spec;
    check_topic(spec.topic_root()).map_err(|cause| Fault::at("topic_root", cause))?;
    if let Some(index) = spec.machines.iter().position(|it| it.sparkplug.is_some() && it.topics.is_some()) {
        return Err(Fault::at("topics", ONE_BUS).inside(index).inside("machines"));
    }
    if let Some(index) = spec.vehicles.iter().position(|it| it.vda5050.is_some() && it.topics.is_some()) {
        return Err(Fault::at("topics", ONE_BUS).inside(index).inside("vehicles"));
    }
    [vda5050::check, vda5050_layout::check, sparkplug::check, mapped::check]
        .into_iter()
        .try_for_each(|check| check(plant))
}

/// The keys of the adapter's table that these keys lead to. None where users choose the keys.
pub(crate) fn known_keys(path: &[&str]) -> Option<&'static [&'static str]> {
    [vda5050::known_keys, vda5050_layout::known_keys, sparkplug::known_keys, mapped::known_keys]
        .into_iter()
        .find_map(|keys| keys(path))
}
