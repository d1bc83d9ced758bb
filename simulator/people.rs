//! The simulator's own reading of a plant's people.

use serde::Deserialize;

use crate::hours::Hours;
use crate::shop::Shop;

#[derive(Debug, Deserialize)]
pub struct Resource {
    pub id: String,
    pub capacity: Option<f64>,
    #[serde(default)]
    skills: Vec<String>,
    pub calendar: Option<String>,
}

impl Resource {
    /// Or a team.
    pub fn is_person(&self) -> bool {
        !self.skills.is_empty() || self.calendar.is_some()
    }

    /// `need` is a resource or a skill.
    pub fn serves(&self, need: &str) -> bool {
        self.id == need || self.skills.iter().any(|skill| skill == need)
    }

    pub fn capacity(&self) -> f64 {
        self.capacity.unwrap_or(1.0)
    }
}

impl Shop {
    pub fn resource(&self, id: &str) -> Option<usize> {
        self.resources.binary_search_by(|resource| resource.id.as_str().cmp(id)).ok()
    }

    pub fn is_for_people(&self, need: &str) -> bool {
        self.resource(need).is_none_or(|resource| self.resources[resource].is_person())
    }

    pub fn serving(&self, need: &str) -> impl Iterator<Item = usize> {
        (0..self.resources.len()).filter(move |&resource| self.resources[resource].serves(need))
    }

    /// Of each resource, in a run that starts at the Unix time `origin`.
    pub fn rosters(&self, origin: i64) -> Vec<Hours> {
        self.resources.iter().map(|resource| self.hours_of(resource.calendar.as_ref(), origin)).collect()
    }
}
