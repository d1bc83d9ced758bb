//! The simulator's own reading of a plant's network.

use std::sync::Arc;

use serde::Deserialize;

use crate::failure::unknown;
use crate::shop::{Operation, Routing, Shop};
use crate::time::Range;
use crate::wire::Assignment;

#[derive(Debug, Default, Deserialize)]
pub struct Network {
    pub start: String,
    pub edges: Vec<Edge>,
}

#[derive(Debug, Deserialize)]
pub struct Edge {
    pub id: String,
    pub from: String,
    pub to: String,
    length: f64,
    #[serde(default)]
    pub finished: bool,
}

/// Length an hour.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Speeds {
    work_speed: f64,
    pub travel_speed: Option<f64>,
}

impl Edge {
    fn millis_at(&self, speed: f64) -> i64 {
        (self.length * 3_600_000.0 / speed).round() as i64
    }

    /// None if the edge does not touch the node.
    pub fn beyond(&self, node: &str) -> Option<&str> {
        [(&self.from, &self.to), (&self.to, &self.from)]
            .into_iter()
            .find(|ends| ends.0 == node)
            .map(|ends| ends.1.as_str())
    }
}

impl Network {
    pub fn edge(&self, id: &str) -> Result<&Edge, String> {
        let known = self.edges.iter().map(|edge| edge.id.as_str());
        self.edges.iter().find(|edge| edge.id == id).ok_or_else(|| unknown("edge", id, known))
    }
}

impl Shop {
    pub fn edge_routing(&self, id: &str) -> Result<Arc<Routing>, String> {
        let edge = self.network.edge(id)?;
        let on = self.machines.iter().filter_map(|machine| {
            let time = edge.millis_at(machine.network?.work_speed);
            Some((machine.id.clone(), Range { low: time, high: time }))
        });
        Routing::new(vec![Operation { id: id.into(), on: on.collect(), ..Operation::default() }])
    }

    /// How long the machine takes for the route that it was told.
    pub fn travel_time(&self, machine: usize, assignment: &Assignment) -> i64 {
        let Some(speed) = self.machines[machine].network.and_then(|speeds| speeds.travel_speed) else { return 0 };
        assignment.directions.route.iter().flat_map(|id| self.network.edge(id)).map(|edge| edge.millis_at(speed)).sum()
    }
}
