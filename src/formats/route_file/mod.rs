//! Routing benchmark files: Solomon's, CVRPLIB's and TSPLIB's.

mod check;
mod matrix;
mod metric;
mod rows;
mod sections;
mod solomon;
#[cfg(test)]
mod tests;
mod tsplib;

pub(crate) use check::Checked;
use metric::Metric;

use crate::model::{Customer, NO_WINDOW, Tours};

/// For a tour through coordinates, which needs no matrix.
const MOST_CITIES: usize = 200_000;
/// For all else. The matrix then takes 200 MB.
const MOST_NODES: usize = 5_001;
const PLAIN_NODE: Customer = Customer { demand: 0, earliest: 0, latest: NO_WINDOW, service: 0 };

/// Nodes are in the file's order, except that a depot has changed places with the first.
#[derive(Debug)]
pub(crate) struct RouteFile {
    pub name: String,
    /// The file's own number for each node.
    pub numbers: Vec<i64>,
    /// Empty for a matrix without coordinates to display.
    places: Vec<[f64; 2]>,
    metric: Metric,
    /// None for a single tour.
    pub fleet: Option<Fleet>,
}

#[derive(Debug)]
pub(crate) struct Fleet {
    nodes: Vec<Customer>,
    capacity: i64,
    vehicles: Option<usize>,
}

/// Whether the text is meant as such a file, though it may have mistakes.
pub(crate) fn looks_like(text: &str) -> bool {
    sections::looks_like(text) || solomon::looks_like(text)
}

pub(crate) fn parse(text: &str) -> Result<RouteFile, String> {
    if solomon::looks_like(text) { solomon::parse(text) } else { tsplib::parse(text) }
}

impl RouteFile {
    /// Legs and times are whole numbers, of which so many make one of the file's units.
    pub fn ticks_per_unit(&self) -> i64 {
        self.metric.ticks_per_unit()
    }

    pub fn leg(&self, from: usize, to: usize) -> i64 {
        if from == to { 0 } else { self.metric.leg(&self.places, from, to) }
    }

    pub fn has_matrix(&self) -> bool {
        matches!(self.metric, Metric::Matrix { .. })
    }

    /// The places as on a map: x to the east and y to the north.
    pub fn map(&self) -> Vec<[f64; 2]> {
        let is_geographic = matches!(self.metric, Metric::Geographic);
        self.places.iter().map(|&[x, y]| if is_geographic { [y, x] } else { [x, y] }).collect()
    }

    /// With the full matrix of legs. A single tour is one vehicle's route from the first node.
    pub fn tours(&self) -> Tours {
        let count = self.numbers.len();
        let legs = (0..count * count).map(|cell| self.leg(cell / count, cell % count)).collect();
        match &self.fleet {
            Some(Fleet { nodes, capacity, vehicles }) => {
                Tours { nodes: nodes.clone(), capacity: *capacity, most_routes: *vehicles, legs }
            }
            None => Tours { nodes: vec![PLAIN_NODE; count], capacity: 0, most_routes: Some(1), legs },
        }
    }
}
