//! The simulator's own reading of who speaks what.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::speaker::Speaker;
use super::{plain, sparkplug, vda5050};
use crate::failure::Failure;
use crate::shop::Shop;

#[derive(Deserialize)]
struct PlantFile {
    #[serde(default)]
    machines: Vec<Entry>,
    #[serde(default)]
    vehicles: Vec<Entry>,
}

#[derive(Deserialize)]
struct Entry {
    id: String,
    vda5050: Option<vda5050::Keys>,
    sparkplug: Option<sparkplug::Keys>,
    topics: Option<plain::Keys>,
}

pub struct Roster<'a> {
    pub speakers: Vec<Box<dyn Speaker + 'a>>,
    /// For each machine and then each vehicle. None for a native one.
    pub speaker_of: Vec<Option<usize>>,
}

impl<'a> Roster<'a> {
    fn add(&mut self, members: impl IntoIterator<Item = usize>, speaker: impl Speaker + 'a) {
        members.into_iter().for_each(|member| self.speaker_of[member] = Some(self.speakers.len()));
        self.speakers.push(Box::new(speaker));
    }
}

impl PlantFile {
    fn of(shop: &Shop) -> Result<PlantFile, Failure> {
        serde_json::from_str(&shop.plant.to_json()).map_err(Failure::bad_input)
    }
}

pub fn first_on_sparkplug_or_topics(shop: &Shop) -> Result<Option<String>, Failure> {
    let PlantFile { machines, vehicles } = PlantFile::of(shop)?;
    Ok(machines.into_iter().chain(vehicles).find(|it| it.sparkplug.is_some() || it.topics.is_some()).map(|it| it.id))
}

pub fn read(shop: &Shop) -> Result<Roster<'_>, Failure> {
    let PlantFile { machines, vehicles } = PlantFile::of(shop)?;
    let mut roster = Roster { speakers: Vec::new(), speaker_of: vec![None; machines.len() + vehicles.len()] };
    let mut nodes = BTreeMap::<_, Vec<_>>::new();
    for (member, Entry { id, vda5050, sparkplug, topics }) in machines.into_iter().chain(vehicles).enumerate() {
        if let Some(keys) = vda5050 {
            roster.add([member], vda5050::Vehicle::new(id, member, keys, &shop.layout));
        } else if let Some(keys) = topics {
            roster.add([member], plain::Device::new(id, member, keys, shop));
        } else if let Some(keys) = sparkplug {
            nodes.entry((keys.group.clone(), keys.node.clone())).or_default().push((id, member, keys));
        }
    }
    for ((group, node), machines) in nodes {
        let members: Vec<usize> = machines.iter().map(|&(_, member, _)| member).collect();
        roster.add(members, sparkplug::Node::new(group, node, machines));
    }
    Ok(roster)
}
