//! A network's part of the state: what is finished, and where its machines stand. Travel is a machine's setup.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Order, OrderNo, State, TaskRef, TaskView};
use crate::model::{Code, EdgeIx, MachineIx, Name, Network, NodeIx, Plant, Rejection, Span, time_for};

#[derive(Clone, Debug)]
pub(crate) struct NetworkState {
    pub finished: Vec<bool>,
    /// For each node, whether finished edges lead to it from the start.
    pub reached: Vec<bool>,
    /// For each edge, its open order.
    pub(super) orders: Vec<Option<OrderNo>>,
    /// For each machine of the plant.
    crews: Vec<Option<Crew>>,
}

#[derive(Clone, Debug)]
struct Crew {
    travel_speed: Option<f64>,
    /// Where it stands, or stood when it was given its work.
    node: NodeIx,
    /// Kept after a breakdown, as a late `finished` still moves the machine.
    course: Option<Course>,
    /// From `node` through finished edges. Empty for a machine that does not travel.
    ways: Vec<Option<(Span, Option<EdgeIx>)>>,
}

#[derive(Clone, Debug)]
struct Course {
    route: Vec<EdgeIx>,
    entry: NodeIx,
    edge: EdgeIx,
}

/// Where a machine is to go and work, as its assignment says and a snapshot stores.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct Directions {
    pub edge: Name,
    /// The finished edges to travel through, in order.
    pub route: Vec<Name>,
    pub from: Name,
    pub to: Name,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct NetworkImage {
    /// Apart from those that the plant file calls finished.
    finished: Vec<Name>,
    machines: BTreeMap<Name, (Name, Option<Directions>)>,
}

impl NetworkState {
    /// What the plant no longer has is left out, and a machine that has lost its place stands at the start.
    pub(super) fn restore(plant: &Plant, image: &NetworkImage) -> Option<NetworkState> {
        let network = plant.network.as_ref()?;
        let mut state = NetworkState {
            finished: network.edges.iter().map(|edge| edge.is_finished_at_first).collect(),
            reached: vec![false; network.nodes.len()],
            orders: vec![None; network.edges.len()],
            crews: vec![None; plant.machines.len()],
        };
        image.finished.iter().flat_map(|id| network.edge_named(id)).for_each(|edge| state.finished[edge] = true);
        state.reach(network, network.start);
        for &(machine, speeds) in &network.crews {
            let stored = image.machines.get(&plant.machines[machine].id);
            let node = stored.and_then(|(node, _)| network.node_named(node)).filter(|&node| state.reached[node]);
            let course = stored.and_then(|(_, directions)| {
                let Directions { edge, route, from, .. } = directions.as_ref()?;
                let route = route.iter().flat_map(|id| network.edge_named(id)).collect();
                let (edge, entry) = (network.edge_named(edge).ok()?, network.node_named(from)?);
                network.edges[edge].ends.contains(&entry).then_some(Course { route, entry, edge })
            });
            let (node, travel_speed) = (node.unwrap_or(network.start), speeds.travel_speed);
            state.crews[machine] = Some(Crew { travel_speed, node, course, ways: Vec::new() });
        }
        state.find_ways(network);
        Some(state)
    }

    /// Returns the nodes that are reached for the first time.
    fn reach(&mut self, network: &Network, node: NodeIx) -> Vec<NodeIx> {
        let (mut new, mut to_visit) = (Vec::new(), vec![node]);
        while let Some(node) = to_visit.pop() {
            if !std::mem::replace(&mut self.reached[node], true) {
                new.push(node);
                let finished = network.edges_at[node].iter().filter(|&&edge| self.finished[edge]);
                to_visit.extend(finished.map(|&edge| network.edges[edge].other_end(node)));
            }
        }
        new
    }

    fn find_ways(&mut self, network: &Network) {
        for crew in self.crews.iter_mut().flatten() {
            crew.node = if self.reached[crew.node] { crew.node } else { network.start };
            let Some(speed) = crew.travel_speed else { continue };
            crew.ways = network.shortest_ways(&[(crew.node, Span::ZERO)], |edge, so_far| {
                self.finished[edge].then(|| so_far + time_for(network.edges[edge].length, speed))
            });
        }
    }

    /// The end from which a machine would work an edge, and its travel there: the nearer one, or else `from`.
    pub fn approach(&self, network: &Network, machine: MachineIx, edge: EdgeIx) -> (NodeIx, Span) {
        let ends = network.edges[edge].ends;
        let ways = self.crews[machine].as_ref().map_or(&[][..], |crew| &crew.ways);
        let travel = |node: NodeIx| ways.get(node).copied().flatten().map_or(Span::ZERO, |(travel, _)| travel);
        let open = ends.into_iter().filter(|&node| self.reached[node]).map(|node| (node, travel(node)));
        open.min_by_key(|&(_, travel)| travel).unwrap_or((ends[0], Span::ZERO))
    }

    fn course(&self, network: &Network, machine: MachineIx, edge: EdgeIx) -> Course {
        let (entry, _) = self.approach(network, machine, edge);
        let ways = self.crews[machine].as_ref().map_or(&[][..], |crew| &crew.ways);
        let (mut route, mut node) = (Vec::new(), entry);
        while let Some(&Some((_, Some(by)))) = ways.get(node) {
            route.push(by);
            node = network.edges[by].other_end(node);
        }
        route.reverse();
        Course { route, entry, edge }
    }

    pub fn is_open(&self, network: &Network, edge: EdgeIx) -> bool {
        network.edges[edge].ends.iter().any(|&node| self.reached[node])
    }

    /// None for a machine that does not travel.
    pub fn node_of(&self, machine: MachineIx) -> Option<NodeIx> {
        self.crews[machine].as_ref().filter(|crew| crew.travel_speed.is_some()).map(|crew| crew.node)
    }
}

impl Course {
    fn directions(&self, network: &Network) -> Directions {
        let edge = &network.edges[self.edge];
        Directions {
            edge: edge.id.clone(),
            route: self.route.iter().map(|&edge| network.edges[edge].id.clone()).collect(),
            from: network.nodes[self.entry].clone(),
            to: network.nodes[edge.other_end(self.entry)].clone(),
        }
    }
}

impl State {
    pub fn network(&self) -> Option<(&Network, &NetworkState)> {
        self.plant.network.as_ref().zip(self.network_state.as_deref())
    }

    /// The one task of the edge's open order.
    pub fn task_on(&self, edge: EdgeIx) -> Option<TaskView<'_>> {
        self.task(TaskRef { order: self.network_state.as_ref()?.orders[edge]?, index: 0 })
    }

    /// For an edge that a machine would start now, or has just started.
    pub fn directions(&self, machine: MachineIx, task: TaskView<'_>) -> Option<Directions> {
        let ((network, state), edge) = (self.network()?, task.order.routing.edge?);
        Some(state.course(network, machine, edge).directions(network))
    }

    /// An edge is worked once.
    pub fn check_edge(&self, order: &Order) -> Result<(), Rejection> {
        let Some(((network, state), edge)) = self.network().zip(order.routing.edge) else { return Ok(()) };
        let id = &network.edges[edge].id;
        match self.task_on(edge) {
            Some(task) => {
                Err(Code::EdgeTaken.because(format!("edge `{id}` has the open order `{}`", task.order.terms.id)))
            }
            None if state.finished[edge] => Err(Code::EdgeTaken.because(format!("edge `{id}` is finished"))),
            None => Ok(()),
        }
    }

    pub(super) fn network_image(&self) -> Option<NetworkImage> {
        let (network, state) = self.network()?;
        let worked =
            network.edges.iter().zip(&state.finished).filter(|&(edge, &done)| done && !edge.is_finished_at_first);
        let crews = self.plant.machines.iter().zip(&state.crews).filter_map(|(machine, crew)| {
            let Crew { node, course, .. } = crew.as_ref()?;
            Some((machine.id.clone(), (network.nodes[*node].clone(), course.as_ref().map(|it| it.directions(network)))))
        });
        Some(NetworkImage { finished: worked.map(|(edge, _)| edge.id.clone()).collect(), machines: crews.collect() })
    }

    /// A changed plant file may have opened or closed edges.
    pub(super) fn reconsider_edges(&mut self) {
        for edge in 0..self.plant.network.as_ref().map_or(0, |network| network.edges.len()) {
            self.task_on(edge).map(|task| task.at).into_iter().for_each(|task| self.reconsider(task));
        }
    }

    pub(super) fn set_out(&mut self, machine: MachineIx, edge: EdgeIx) {
        let Some((network, state)) = self.plant.network.as_ref().zip(self.network_state.as_mut()) else { return };
        let course = state.course(network, machine, edge);
        for crew in state.crews.iter_mut().flatten() {
            crew.course.take_if(|course| course.edge == edge);
        }
        state.crews[machine].iter_mut().for_each(|crew| crew.course = Some(course.clone()));
    }

    /// Leaves a machine at the last node of its route that it has had the time to pass.
    pub(super) fn break_off(&mut self, machine: MachineIx, mut time: Span) {
        let Some((network, state)) = self.plant.network.as_ref().zip(self.network_state.as_mut()) else { return };
        let Some(Crew { travel_speed: Some(speed), node, course: Some(course), .. }) = &mut state.crews[machine] else {
            return;
        };
        for edge in course.route.iter().map(|&edge| &network.edges[edge]) {
            time -= time_for(edge.length, *speed);
            if time < Span::ZERO {
                break;
            }
            *node = edge.other_end(*node);
        }
        state.find_ways(network);
    }

    /// Moves its machine to the far end, and opens the edges that begin there.
    pub(super) fn finish_edge(&mut self, edge: EdgeIx) {
        let Some((network, state)) = self.plant.network.as_ref().zip(self.network_state.as_mut()) else { return };
        state.finished[edge] = true;
        let ends = if state.is_open(network, edge) { &network.edges[edge].ends[..] } else { &[] };
        let new_nodes: Vec<NodeIx> = ends.iter().flat_map(|&node| state.reach(network, node)).collect();
        for crew in state.crews.iter_mut().flatten() {
            if let Some(course) = crew.course.take_if(|course| course.edge == edge) {
                crew.node = network.edges[edge].other_end(course.entry);
            }
        }
        state.find_ways(network);
        let opened = new_nodes.into_iter().flat_map(|node| &network.edges_at[node]);
        for order in opened.filter_map(|&edge| state.orders[edge]).collect::<Vec<_>>() {
            self.reconsider_order(order);
        }
    }
}
