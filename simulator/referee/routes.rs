//! The rules of a vehicle's list of stops: ids keep their meaning, a release is a promise, and ways are open.

use std::collections::{HashMap, VecDeque};

use super::{Rule, Verdict};
use crate::layout::{Layout, Spot};
use crate::wire::{Errand, Route, Stop, VehicleNews};

pub struct Routes<'a> {
    layout: &'a Layout,
    stops: HashMap<String, StopRecord>,
    vehicles: Vec<Promises>,
    /// For each path, what the plant last said, and how many of its events have no receipt.
    paths: Vec<(bool, usize)>,
}

struct StopRecord {
    vehicle: usize,
    errand: Errand,
    was_released: bool,
    is_visited: bool,
    /// The event that ended it has its receipt.
    is_closed: bool,
}

#[derive(Clone, Default)]
struct Promises {
    /// The released stops that it has not visited.
    stops: Vec<Stop>,
    /// For each `down` or `refused` without a receipt, the stops that it ends.
    withdrawals: VecDeque<Vec<String>>,
}

impl<'a> Routes<'a> {
    pub fn new(layout: &'a Layout, vehicles: usize) -> Routes<'a> {
        let paths = layout.paths.iter().map(|path| (path.closed, 0)).collect();
        Routes { layout, stops: HashMap::new(), vehicles: vec![Promises::default(); vehicles], paths }
    }

    pub fn path_reported(&mut self, path: usize, is_closed: bool) {
        self.paths[path] = (is_closed, self.paths[path].1 + 1);
    }

    pub fn path_receipted(&mut self, path: usize) {
        self.paths[path].1 -= 1;
    }

    /// Whether a path is closed that the plant file has open.
    pub fn has_closures(&self) -> bool {
        self.paths.iter().zip(&self.layout.paths).any(|(&(is_closed, _), path)| is_closed && !path.closed)
    }

    pub fn reported(&mut self, vehicle: usize, news: &VehicleNews) {
        let promises = &mut self.vehicles[vehicle];
        match news {
            VehicleNews::Visited(id) => {
                promises.stops.retain(|stop| stop.id != *id);
                self.stops.get_mut(id).into_iter().for_each(|record| record.is_visited = true);
            }
            VehicleNews::Down { .. } | VehicleNews::Refused(_) => {
                promises.withdrawals.push_back(promises.stops.drain(..).map(|stop| stop.id).collect());
            }
            VehicleNews::Ready | VehicleNews::Position => {}
        }
    }

    pub fn receipted(&mut self, vehicle: usize, news: &VehicleNews) {
        let ended = match news {
            VehicleNews::Visited(id) => vec![id.clone()],
            VehicleNews::Down { .. } | VehicleNews::Refused(_) => {
                self.vehicles[vehicle].withdrawals.pop_front().unwrap_or_default()
            }
            VehicleNews::Ready | VehicleNews::Position => Vec::new(),
        };
        for id in ended {
            self.stops.get_mut(&id).into_iter().for_each(|record| record.is_closed = true);
        }
    }

    /// Whether what the vehicle hears may have crossed with its `down` or `refused`.
    pub fn is_withdrawing(&self, vehicle: usize) -> bool {
        !self.vehicles[vehicle].withdrawals.is_empty()
    }

    /// Judges a whole route, and gives the stops that it is the first to release.
    pub fn heard<'r>(&mut self, vehicle: usize, route: &'r Route) -> Result<Vec<&'r Stop>, (Rule, String)> {
        let (mut promised, mut fresh) = (Vec::new(), Vec::new());
        for stop in &route.stops {
            let record = self.stops.entry(stop.id.clone()).or_insert_with(|| StopRecord {
                vehicle,
                errand: stop.errand.clone(),
                was_released: false,
                is_visited: false,
                is_closed: false,
            });
            if (record.vehicle, &record.errand) != (vehicle, &stop.errand) {
                return Err((Rule::IdReused, format!("`{}` already stands for {}", stop.id, record.errand.describe())));
            }
            if record.is_closed {
                return Err((Rule::Revived, format!("the end of `{}` already has a receipt", stop.id)));
            }
            if stop.released && !std::mem::replace(&mut record.was_released, true) {
                fresh.push(stop);
            }
            if stop.released && !record.is_visited {
                promised.push(stop.clone());
            }
        }
        if route.stops.iter().skip(route.released().count()).any(|stop| stop.released) {
            return Err((Rule::StopChanged, "a released stop comes after one that is not".into()));
        }
        let broken = self.vehicles[vehicle].stops.iter().enumerate().find(|&(at, old)| promised.get(at) != Some(old));
        if let Some((_, old)) = broken.filter(|_| !self.is_withdrawing(vehicle)) {
            return Err((Rule::StopChanged, format!("`{}`, {}, was released", old.id, old.errand.describe())));
        }
        self.vehicles[vehicle].stops = promised;
        Ok(fresh)
    }

    /// A path counts as closed once its `close` has a receipt.
    pub fn closed(&self) -> Vec<bool> {
        self.paths.iter().map(|&(is_closed, unanswered)| is_closed && unanswered == 0).collect()
    }

    pub fn way_is_open(&self, stop: &Stop) -> Verdict {
        let way = stop.way(self.layout).map_err(|cause| (Rule::Way, cause))?;
        let closed = self.closed();
        match way.windows(2).position(|pair| self.layout.leg(pair[0], pair[1], &closed).is_none()) {
            Some(at) => {
                Err((Rule::Way, format!("no open path leads from `{}` to `{}`", stop.via[at], stop.via[at + 1])))
            }
            None => Ok(()),
        }
    }

    /// Judges a stop that the vehicle, which stands at `from`, takes up.
    pub fn may_set_out(&self, from: Spot, stop: &Stop) -> Verdict {
        let here = &self.layout.locations[from.location].id;
        let ends = stop.via.first().zip(stop.via.last()).unwrap_or((here, here));
        if self.stops.get(&stop.id).is_some_and(|record| record.is_closed) {
            Err((Rule::Revived, "its end already has a receipt".into()))
        } else if !self.layout.paths.is_empty() && ends != (here, &stop.errand.location) {
            Err((Rule::Way, format!("its way {:?} does not lead there from `{here}`", stop.via)))
        } else {
            Ok(())
        }
    }
}
