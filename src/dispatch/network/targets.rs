//! The unstarted edges that have a date to keep, and how much has to be worked before each is finished.

use crate::model::{EdgeIx, Network, NodeIx, Span, Time, time_for};
use crate::process::{State, TaskRef, TaskView, Terms};

/// How many of the tightest deadlines are weighed, and how many of the earliest due dates.
pub(super) const WEIGHED_DATES: usize = 32;

pub(super) struct Target<'a> {
    pub task: TaskRef,
    pub date: Time,
    pub priority: f64,
    pub length: f64,
    /// The length to be worked before it, from all that is finished or being worked, and from each node.
    pub distance: f64,
    pub approaches: &'a [f64],
}

/// The edges that are ordered and not started.
pub(super) struct Unstarted<'a> {
    state: &'a State,
    network: &'a Network,
    edges: Vec<(EdgeIx, TaskView<'a>)>,
    /// The nodes from which work can go on once the runs have ended.
    front: Vec<NodeIx>,
}

pub(super) fn length_left(network: &Network, edge: EdgeIx, task: TaskView<'_>) -> f64 {
    network.edges[edge].length * (1.0 - task.task.done)
}

/// `f64::min` without its care for NaN, which costs much in the innermost loops.
pub(super) fn lesser(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

impl<'a> Unstarted<'a> {
    pub fn of(state: &'a State) -> Option<Unstarted<'a>> {
        let (network, site) = state.network()?;
        let (mut edges, mut front) = (Vec::with_capacity(network.edges.len()), Vec::new());
        let mut is_in_front = vec![false; network.nodes.len()];
        for edge in (0..network.edges.len()).filter(|&edge| !site.finished[edge]) {
            let mut is_worked = false;
            match state.task_on(edge) {
                Some(task) if task.task.stage.is_unstarted() => edges.push((edge, task)),
                task => is_worked = task.is_some(),
            }
            for node in network.edges[edge].ends {
                if (is_worked || site.reached[node]) && !std::mem::replace(&mut is_in_front[node], true) {
                    front.push(node);
                }
            }
        }
        Some(Unstarted { state, network, edges, front })
    }

    pub fn count(&self) -> usize {
        self.edges.len()
    }

    pub fn length(&self) -> f64 {
        self.edges.iter().map(|&(edge, task)| length_left(self.network, edge, task)).sum()
    }

    /// A deadline of now also draws the machines to the edges that lead to an expedited one.
    pub fn by_deadline(&self) -> Vec<Target<'a>> {
        let now = self.state.now();
        self.targets(
            |terms| if terms.expedited { Some(terms.deadline.unwrap_or(now).min(now)) } else { terms.deadline },
        )
    }

    pub fn by_due_date(&self) -> Vec<Target<'a>> {
        self.targets(|terms| terms.due)
    }

    fn targets(&self, date_of: impl Fn(&Terms) -> Option<Time>) -> Vec<Target<'a>> {
        let dated = self.edges.iter().enumerate().filter(|(_, (_, task))| !task.order.terms.held);
        let mut dates: Vec<_> = dated.filter_map(|(at, (_, task))| Some((date_of(&task.order.terms)?, at))).collect();
        if dates.len() > WEIGHED_DATES {
            dates.select_nth_unstable(WEIGHED_DATES);
            dates.truncate(WEIGHED_DATES);
        }
        let target = |&(date, at): &(Time, usize)| {
            let (edge, task) = self.edges[at];
            let approaches = self.network.approaches(edge);
            Target {
                task: task.at,
                date,
                priority: task.order.terms.priority,
                length: length_left(self.network, edge, task),
                distance: self.front.iter().map(|&node| approaches[node]).fold(f64::INFINITY, lesser),
                approaches,
            }
        };
        dates.iter().map(target).collect()
    }
}

/// What is left before the tightest deadline of an edge if the fastest machine, once free, works the shortest way to it.
pub(crate) fn least_edge_reserve(state: &State) -> Option<Span> {
    let (network, _) = state.network().filter(|_| state.has_open_deadlines())?;
    let usable = network
        .crews
        .iter()
        .filter_map(|&(machine, speeds)| Some((speeds.work_speed, state.stations()[machine].free_at(state.now())?)));
    let (speed, free_at) = usable.min_by(|a, b| b.0.total_cmp(&a.0))?;
    let reserve = |target: &Target<'_>| target.date - free_at - time_for(target.distance + target.length, speed);
    Unstarted::of(state)?.by_deadline().iter().map(reserve).min()
}
