//! The simulator's own reading of a plant's vehicles.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::failure::unknown;
use crate::shop::Shop;
use crate::time::Millis;

/// In per cent.
pub const FULL: f64 = 100.0;
const USUAL_RESERVE: f64 = 20.0;
/// In VDA 5050, a vehicle that is within so many metres of a node is on it.
pub const NODE_DEVIATION: f64 = 0.5;

#[derive(Debug, Deserialize)]
pub struct Vehicle {
    pub id: String,
    pub location: String,
    capacity: Option<f64>,
    #[serde(default)]
    pub decks: Vec<Deck>,
    /// Layout units a second.
    pub speed: f64,
    #[serde(default)]
    pub handling: Millis,
    /// Money a layout unit.
    #[serde(default)]
    pub cost: f64,
    pub battery: Option<Battery>,
    pub vda5050: Option<serde::de::IgnoredAny>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Battery {
    range: f64,
    charge_time: Millis,
    /// In per cent.
    reserve: Option<f64>,
}

#[derive(Debug, Deserialize)]
pub struct Deck {
    pub id: String,
    pub slots: usize,
}

#[derive(Debug, Deserialize)]
pub struct Height {
    pub id: String,
    /// Each way to stand, as a number of slots for some decks.
    pub takes: Vec<BTreeMap<String, usize>>,
}

impl Vehicle {
    pub fn capacity(&self) -> f64 {
        self.capacity.unwrap_or_else(|| self.decks.iter().map(|deck| deck.slots).sum::<usize>().max(1) as f64)
    }

    /// The per cent of its battery that a distance takes.
    pub fn drain(&self, distance: f64) -> f64 {
        self.battery.map_or(0.0, |battery| FULL * distance / battery.range)
    }

    /// Whether a full battery takes it so far, and keeps its reserve.
    pub fn has_range_for(&self, distance: f64) -> bool {
        self.battery.is_none_or(|battery| self.drain(distance) <= FULL - battery.reserve.unwrap_or(USUAL_RESERVE))
    }

    pub fn time_to_charge(&self, level: f64) -> i64 {
        self.battery.map_or(0, |battery| (battery.charge_time.0 as f64 * (1.0 - level / FULL)).round() as i64)
    }
}

impl Shop {
    pub fn vehicle(&self, id: &str) -> Result<usize, String> {
        let known = || self.vehicles.iter().map(|vehicle| vehicle.id.as_str());
        known().position(|known| known == id).ok_or_else(|| unknown("vehicle", id, known()))
    }

    /// Where a machine stands, if vehicles serve it.
    pub fn site(&self, machine: usize) -> Option<usize> {
        let id = self.machines.get(machine)?.location.as_deref().filter(|_| !self.vehicles.is_empty())?;
        self.layout.location(id).ok()
    }
}
