//! A vehicle's new route in terms of its old one, so that the journal grows with the change and not with the route.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::model::Name;
use crate::process::{RouteReason, Stop, VehicleFacts};

/// The route is now `stops` with `copied` among them, and then the last `kept` of those that it had after the epoch's
/// inputs. This is a stored format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RouteChange {
    pub vehicle: Name,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub stops: Vec<Stop>,
    /// Each comes after so many of `stops`, begins at this position of the old route, and is so long.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    copied: Vec<(usize, usize, usize)>,
    kept: usize,
    pub released: usize,
    pub purpose: RouteReason,
}

impl RouteChange {
    pub(super) fn new(vehicle: Name, before: &[Stop], facts: &VehicleFacts) -> RouteChange {
        let kept = before.iter().rev().zip(facts.route.iter().rev()).take_while(|(old, new)| old == new).count();
        let changed = &before[..before.len() - kept];
        let positions: BTreeMap<_, _> =
            changed.iter().enumerate().map(|(position, stop)| (&stop.id, position)).collect();
        let (mut stops, mut copied) = (Vec::new(), Vec::<(usize, usize, usize)>::new());
        for stop in &facts.route[..facts.route.len() - kept] {
            match (positions.get(&stop.id).filter(|&&position| before[position] == *stop), copied.last_mut()) {
                (Some(&position), Some((after, from, length)))
                    if (*after, *from + *length) == (stops.len(), position) =>
                {
                    *length += 1;
                }
                (Some(&position), _) => copied.push((stops.len(), position, 1)),
                (None, _) => stops.push(stop.clone()),
            }
        }
        RouteChange { vehicle, stops, copied, kept, released: facts.released_stops, purpose: facts.purpose }
    }

    /// None if it was not made for this route.
    pub(super) fn applied_to(&self, before: &[Stop]) -> Option<Vec<Stop>> {
        let (mut route, mut taken) = (Vec::new(), 0);
        for &(after, from, length) in &self.copied {
            route.extend_from_slice(self.stops.get(std::mem::replace(&mut taken, after)..after)?);
            route.extend_from_slice(before.get(from..)?.get(..length)?);
        }
        route.extend_from_slice(&self.stops[taken..]);
        route.extend_from_slice(&before[before.len().checked_sub(self.kept)?..]);
        Some(route)
    }
}
