//! Checks traffic that someone else recorded against the rules of the messages.
//!
//! The engine cannot serve here: it refuses what breaks a rule, and needs a plant and the whole history. A log may
//! begin at any moment, so a rule counts as broken only where the log itself shows it.

mod floor;
mod measures;
mod order;

use std::collections::BTreeMap;

use floor::Floor;
use serde::Serialize;

use crate::Plant;
use crate::bus::Topics;
use crate::formats::traffic::Log;
use crate::model::buses::USUAL_ROOT;

#[derive(Debug, Serialize)]
pub(crate) struct Report {
    pub messages: usize,
    pub other_messages: usize,
    pub skipped_lines: usize,
    pub plants: Vec<PlantReport>,
}

#[derive(Debug, Serialize)]
pub(crate) struct PlantReport {
    pub plant: String,
    pub broken_rules: Vec<Finding>,
    /// Bad events, which a dispatcher rejects without harm, and what the log does not show enough of to judge.
    pub remarks: Vec<Finding>,
    pub measures: measures::Measures,
}

#[derive(Debug, Serialize)]
pub(crate) struct Finding {
    pub line: usize,
    pub rule: &'static str,
    pub message: String,
}

pub(crate) fn audit(log: &Log, plant: Option<&Plant>) -> Report {
    let mut floors: BTreeMap<String, (Topics, Floor<'_>)> = BTreeMap::new();
    let mut other_messages = 0;
    let root = plant.map_or(USUAL_ROOT, |plant| plant.spec.topic_root());
    for line in &log.lines {
        let name =
            Topics::plant_of(root, &line.topic).filter(|name| Topics::new(root, name).parse(&line.topic).is_some());
        let Some(name) = name else {
            other_messages += 1;
            continue;
        };
        let (topics, floor) = floors.entry(name.to_string()).or_insert_with(|| {
            (Topics::new(root, &name), Floor::new(plant.filter(|plant| plant.name() == name), log.is_timed, line.at))
        });
        topics.parse(&line.topic).into_iter().for_each(|topic| floor.see(&topic, line));
    }
    if let Some(plant) = plant.filter(|plant| !floors.is_empty() && !floors.contains_key(plant.name())) {
        tracing::warn!("the log has no message of plant `{}`, so its plant file was not used", plant.name());
    }
    let plants = floors.into_iter().map(|(name, (_, floor))| floor.report(name)).collect();
    Report { messages: log.lines.len(), other_messages, skipped_lines: log.skipped.len(), plants }
}

#[cfg(test)]
mod tests;
