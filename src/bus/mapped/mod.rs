//! The adapter for machines and vehicles with JSON or text topics of their own.

mod command;
mod device;
mod reading;
mod sample;
mod sightings;
mod tally;

use std::collections::BTreeMap;
use std::sync::Arc;

use device::Device;
use reading::{Payload, Unread};
pub(crate) use sample::explain;

use super::Message;
use super::adapter::{Adapter, Edge, Resource, Subscription};
use crate::model::buses::mapped::TopicsSpec;
use crate::model::{Layout, Plant, Time};

struct Mapped {
    devices: BTreeMap<Resource, Device>,
    by_topic: BTreeMap<String, Vec<Resource>>,
    layout: Arc<Layout>,
    /// A command may be due after the next commit.
    is_woken: bool,
}

/// Each with its speed, which is 0 for a machine.
fn mapped_in(plant: &Plant) -> impl Iterator<Item = (Resource, &TopicsSpec, f64)> {
    let (machines, vehicles) = (plant.spec.machines.iter(), plant.spec.vehicles.iter());
    let machines = machines.filter_map(|it| Some((Resource::Machine(it.id.clone()), it.topics.as_ref()?, 0.0)));
    machines.chain(vehicles.filter_map(|it| Some((Resource::Vehicle(it.id.clone()), it.topics.as_ref()?, it.speed))))
}

/// None if no machine or vehicle of the plant uses it.
pub(super) fn adapter(plant: &Plant, _: Time) -> Option<Box<dyn Adapter>> {
    let (mut devices, mut by_topic) = (BTreeMap::new(), BTreeMap::<_, Vec<_>>::new());
    for (resource, spec, speed) in mapped_in(plant) {
        by_topic.entry(spec.state.clone()).or_default().push(resource.clone());
        devices.insert(resource.clone(), Device::new(resource, spec.clone(), speed, plant.spec.alarms.silence));
    }
    let layout = plant.layout.clone();
    (!devices.is_empty()).then(|| Box::new(Mapped { devices, by_topic, layout, is_woken: false }) as _)
}

impl Adapter for Mapped {
    fn subscriptions(&self) -> Vec<Subscription> {
        // A change of state may be told only once, so the broker is to keep it while we are away.
        self.by_topic.keys().cloned().map(Subscription::to).collect()
    }

    fn hear(&mut self, message: &Message, edge: &mut Edge) {
        // An empty payload only clears a retained one.
        let Some(resources) = self.by_topic.get(&message.topic).filter(|_| !message.payload.is_empty()) else { return };
        let payload = Payload::new(&message.payload);
        let (mut is_read, mut absence) = (false, None);
        let mut faults = Vec::new();
        for resource in resources {
            let Some(device) = self.devices.get_mut(resource) else { continue };
            match payload.read(&device.spec, &self.layout) {
                Ok(reading) => {
                    is_read = true;
                    device.hear(&reading, message, edge);
                }
                Err(Unread::OfAnother(_)) => {}
                Err(Unread::NoState(cause)) => absence = Some(cause),
                Err(Unread::Bad(cause)) => faults.push(cause),
            }
        }
        // On a shared topic, a message need not tell of everyone.
        if let Some(cause) = faults.into_iter().next().or(absence.filter(|_| !is_read)) {
            edge.complain(&message.topic, &cause);
        }
    }

    fn assign(&mut self, resource: &Resource, payload: &[u8], edge: &mut Edge) {
        if let Some(device) = self.devices.get_mut(resource) {
            device.assign(command::Work::next_in(resource, payload, &self.layout), edge);
        }
    }

    fn inherit(&mut self, resource: &Resource, payload: &[u8], has_started: bool) {
        if let Some(device) = self.devices.get_mut(resource)
            && let Some(work) = command::Work::next_in(resource, payload, &self.layout)
        {
            device.inherit(&work.id, has_started);
        }
    }

    fn connected(&mut self, edge: &mut Edge) {
        self.devices.values_mut().for_each(|device| device.connected(edge.now));
    }

    fn disconnected(&mut self) {
        self.devices.values_mut().for_each(Device::disconnected);
    }

    fn next_deadline(&self) -> Option<Time> {
        self.devices.values().filter_map(Device::next_deadline).min()
    }

    fn wake(&mut self, edge: &mut Edge) {
        self.is_woken = true;
        self.devices.values_mut().for_each(|device| device.wake(edge));
    }

    fn committed(&mut self, edge: &mut Edge) {
        if std::mem::take(&mut self.is_woken) {
            self.devices.values_mut().for_each(|device| device.command_if_due(edge));
        }
    }
}
