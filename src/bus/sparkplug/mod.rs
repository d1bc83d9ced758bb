//! A Sparkplug B 3.0 host application. Its STATE belongs to its connection, which the daemon keeps.

mod datatype;
mod levels;
mod machine;
mod node;
pub(crate) mod payload;
mod sequence;

use std::collections::BTreeMap;

use machine::Machine;
use node::{Kind, Node};

use super::Message;
use super::adapter::{Adapter, Edge, Resource, Subscription};
use crate::model::buses::sparkplug::NAMESPACE;
use crate::model::{Name, Plant, Span, Time};

struct Host {
    nodes: Vec<Node>,
    /// By group and edge node id.
    addresses: BTreeMap<Name, BTreeMap<Name, usize>>,
    /// Each machine's node, and its place there.
    places: BTreeMap<Resource, (usize, usize)>,
}

/// None if no machine of the plant uses it.
pub(super) fn adapter(plant: &Plant, now: Time) -> Option<Box<dyn Adapter>> {
    let timeouts = plant.spec.sparkplug.clone().unwrap_or_default();
    let heartbeat = plant.spec.alarms.silence.map(|silence| Span((silence.0 / 2).max(1)));
    let mut host = Host { nodes: Vec::new(), addresses: BTreeMap::new(), places: BTreeMap::new() };
    for machine in &plant.spec.machines {
        let Some(spec) = &machine.sparkplug else { continue };
        let index =
            *host.addresses.entry(spec.group.clone()).or_default().entry(spec.node.clone()).or_insert_with(|| {
                host.nodes.push(Node::new(&spec.group, &spec.node, timeouts.clone(), now));
                host.nodes.len() - 1
            });
        let machine = Machine::new(machine.id.clone(), Clone::clone(spec), timeouts.resend_interval, heartbeat);
        host.places.insert(machine.resource.clone(), (index, host.nodes[index].machines.len()));
        host.nodes[index].machines.push(machine);
    }
    if host.nodes.is_empty() { None } else { Some(Box::new(host)) }
}

impl Host {
    /// None for commands, ours included, and for whatever is not from a node of the plant.
    fn sender<'a>(&self, topic: &'a str) -> Option<(usize, Kind, Option<&'a str>)> {
        let mut levels = topic.strip_prefix(NAMESPACE)?.splitn(4, '/');
        let (group, kind, node, device) = (levels.next()?, levels.next()?, levels.next()?, levels.next());
        let kind = match kind.strip_prefix(if device.is_some() { 'D' } else { 'N' })? {
            "BIRTH" => Kind::Birth,
            "DATA" => Kind::Data,
            "DEATH" => Kind::Death,
            _ => return None,
        };
        Some((*self.addresses.get(group)?.get(node)?, kind, device))
    }
}

impl Adapter for Host {
    /// All of a node's devices share its `seq`, so those that are no machines must be heard too.
    fn subscriptions(&self) -> Vec<Subscription> {
        let nodes = self.addresses.iter().flat_map(|(group, nodes)| nodes.keys().map(move |node| (group, node)));
        let filters = nodes.map(|(group, node)| format!("{NAMESPACE}{group}/+/{node}/#"));
        filters.map(|filter| Subscription { at_most_once: true, ..Subscription::to(filter) }).collect()
    }

    fn hear(&mut self, message: &Message, edge: &mut Edge) {
        // No node may retain anything, and what one has retained says nothing of the present.
        if let Some((index, kind, device)) = self.sender(&message.topic).filter(|_| !message.retained) {
            self.nodes[index].hear(kind, device, message, edge);
        }
    }

    fn assign(&mut self, resource: &Resource, payload: &[u8], edge: &mut Edge) {
        if let Some(&(index, place)) = self.places.get(resource) {
            self.nodes[index].assign(place, serde_json::from_slice(payload).unwrap_or_default(), edge);
        }
    }

    fn connected(&mut self, edge: &mut Edge) {
        self.nodes.iter_mut().for_each(|node| node.connected(edge));
    }

    fn next_deadline(&self) -> Option<Time> {
        self.nodes.iter().filter_map(Node::next_deadline).min()
    }

    fn wake(&mut self, edge: &mut Edge) {
        let now = edge.now;
        let due = self.nodes.iter_mut().filter(|node| node.next_deadline().is_some_and(|deadline| deadline <= now));
        due.for_each(|node| node.wake(edge));
    }
}
