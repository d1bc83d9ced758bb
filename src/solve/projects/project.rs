//! Activities that compete for resources, and nothing else of the plant.

use super::timeline::{Claim, Timeline};
use crate::process::compact::Score;

pub(super) struct Activity {
    /// Above 0, if it needs anything.
    pub duration: i64,
    pub release: i64,
    /// They come earlier in the project.
    pub predecessors: Vec<usize>,
    pub needs: Vec<(usize, i64)>,
    /// Whether the worth of a schedule reads its end.
    pub counts: bool,
}

pub(super) struct Resource {
    pub capacity: i64,
    /// Until when running work has how much of it. Together that is within the capacity.
    pub in_use: Vec<(i64, i64)>,
}

/// Of the activities' ends, and a time that the makespan is known to reach. No later end makes it better.
pub(super) type Worth = Box<dyn Fn(&[i64], i64) -> Score + Send>;

pub(super) struct Project {
    pub activities: Vec<Activity>,
    pub resources: Vec<Resource>,
    /// Sets of activities of which only the last end matters, each with the work that follows it.
    pub finishes: Vec<Vec<(usize, i64)>>,
    pub worth: Worth,
    pub successors: Vec<Vec<usize>>,
    pub claims: Vec<Vec<Claim>>,
    /// With nothing on it, and with the running work.
    pub empty: Timeline,
    pub occupied: Timeline,
}

impl Project {
    pub fn new(
        activities: Vec<Activity>,
        resources: Vec<Resource>,
        finishes: Vec<Vec<(usize, i64)>>,
        worth: Worth,
    ) -> Project {
        let mut successors = vec![Vec::new(); activities.len()];
        let mut units: Vec<i64> = resources.iter().map(|resource| resource.capacity).collect();
        for (number, activity) in activities.iter().enumerate() {
            activity.predecessors.iter().for_each(|&before| successors[before].push(number));
            activity.needs.iter().for_each(|&(resource, amount)| units[resource] = gcd(units[resource], amount));
        }
        for (unit, resource) in units.iter_mut().zip(&resources) {
            *unit = resource.in_use.iter().fold(*unit, |unit, &(_, amount)| gcd(unit, amount));
        }
        let (empty, fields) = Timeline::new(resources.iter().zip(&units).map(|(it, unit)| it.capacity / unit));
        let claim = |resource: usize, amount: i64| fields[resource].times(amount / units[resource]);
        let mut occupied = empty.clone();
        for (number, resource) in resources.iter().enumerate() {
            for &(until, amount) in resource.in_use.iter().filter(|&&(until, _)| until > 0) {
                occupied.place(&[claim(number, amount)], 0, until);
            }
        }
        let claims_of =
            |it: &Activity| Claim::merged(it.needs.iter().map(|&(resource, amount)| claim(resource, amount)));
        let claims = activities.iter().map(claims_of).collect();
        Project { activities, resources, finishes, worth, successors, claims, empty, occupied }
    }

    pub fn size(&self) -> usize {
        self.activities.len()
    }

    /// When its release and its predecessors let it start.
    #[inline]
    pub fn ready_at(&self, activity: usize, ends: &[i64]) -> i64 {
        let activity = &self.activities[activity];
        activity.predecessors.iter().fold(activity.release, |ready, &before| ready.max(ends[before]))
    }

    /// Every activity of a schedule without needless waits starts and ends at a multiple of this.
    pub fn grain(&self) -> i64 {
        let own = self.activities.iter().flat_map(|activity| [activity.duration, activity.release]);
        let running = self.resources.iter().flat_map(|resource| &resource.in_use).map(|&(until, _)| until.max(0));
        own.chain(running).fold(0, gcd).max(1)
    }
}

fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
