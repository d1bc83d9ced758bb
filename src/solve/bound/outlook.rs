//! How early each task can start and how much must follow it, if no task ever queues.

use std::collections::BTreeMap;

use crate::model::{Alternative, MachineIx, Span, Time};
use crate::process::{Order, OrderNo, Stage, State, TaskView};

/// How many groups of several machines are looked at.
const MOST_GROUPS: usize = 48;

pub(crate) struct Outlook<'a> {
    pub state: &'a State,
    /// None for a machine that cannot be counted on.
    pub free_at: Vec<Option<Time>>,
    /// The unstarted tasks that can be done. Those of an order stand together.
    pub tasks: Vec<Pending<'a>>,
    pub orders: Vec<Prospect<'a>>,
}

pub(crate) struct Pending<'a> {
    pub view: TaskView<'a>,
    /// Its order's position in `orders`.
    pub order: usize,
    /// The earliest start.
    pub head: Time,
    /// The least work, and the least work and return, on a usable machine.
    pub work: Span,
    pub hold: Span,
    /// The least time from its end to the end of its order.
    pub tail: Span,
}

pub(crate) struct Prospect<'a> {
    pub order: &'a Order,
    /// If it cannot be finished, a task that stands in the way.
    pub stuck_at: Option<TaskView<'a>>,
    pub earliest_end: Time,
}

impl Prospect<'_> {
    /// Whether its end will be part of the outcome.
    pub fn counts(&self) -> bool {
        self.stuck_at.is_none() && !self.order.terms.cancelled
    }
}

/// Some usable machines, and the tasks of orders that count which no other machine can do.
pub(crate) struct Group {
    pub machines: Vec<MachineIx>,
    pub tasks: Vec<usize>,
}

impl<'a> Outlook<'a> {
    /// The state has been foreseen, so runs end at their nominal ends.
    pub fn of(state: &'a State) -> Outlook<'a> {
        let free_at = state.stations().iter().map(|station| match station.facts.run {
            Some(run) => station.free_at(state.now()).map(|_| run.nominal_end() + run.effort.return_time),
            None => station.free_at(state.now()).map(|instant| instant.max(station.facts.returning_until)),
        });
        let orders = Vec::with_capacity(state.orders().len());
        let mut outlook = Outlook { state, free_at: free_at.collect(), tasks: Vec::new(), orders };
        let mut scratch = (Vec::new(), Vec::new());
        let openings = outlook.openings();
        for (&number, order) in state.orders().iter() {
            let opens_at = order.routing.edge.map_or(Some(state.now()), |edge| openings[edge]);
            outlook.add_order(number, order, opens_at.map(|instant| instant.max(order.terms.release_at)), &mut scratch);
        }
        outlook
    }

    /// For each edge of a network, the earliest that finished edges can lead to it.
    fn openings(&self) -> Vec<Option<Time>> {
        let Some((network, site)) = self.state.network() else { return Vec::new() };
        let ways = network.shortest_ways(&[(network.start, self.state.now())], |edge, reached_at| {
            let Some(task) = self.state.task_on(edge).filter(|_| !site.finished[edge]) else {
                return site.finished[edge].then_some(reached_at);
            };
            if let Stage::Running(machine) = task.task.stage {
                return self.state.stations()[machine].facts.run.map(|run| run.nominal_end().max(reached_at));
            }
            let from = reached_at.max(task.order.terms.release_at);
            self.ways(task).map(|(way, free_at)| from.max(free_at) + task.expected_work(way)).min()
        });
        network.edges.iter().map(|edge| edge.ends.iter().filter_map(|&node| Some(ways[node]?.0)).min()).collect()
    }

    pub fn tasks_left(&self) -> usize {
        self.tasks.len()
    }

    /// A task's usable machines, each with the time when it is free.
    pub fn ways(&self, task: TaskView<'a>) -> impl Iterator<Item = (&'a Alternative, Time)> {
        task.step.alternatives.iter().filter_map(|way| Some((way, self.free_at[way.machine]?)))
    }

    pub fn return_time(&self, task: TaskView<'_>, machine: MachineIx) -> Span {
        task.step.return_time.unwrap_or(self.state.plant().machines[machine].return_time)
    }

    /// `opens_at` is None if the order can never begin.
    fn add_order(
        &mut self,
        number: OrderNo,
        order: &'a Order,
        opens_at: Option<Time>,
        (ends, tails): &mut (Vec<Option<Time>>, Vec<Span>),
    ) {
        let (now, steps) = (self.state.now(), order.routing.steps.len());
        let mut prospect = Prospect { order, stuck_at: None, earliest_end: now };
        for lot in 0..order.lots() {
            let first_pending = self.tasks.len();
            ends.clear();
            ends.resize(steps, Some(now));
            for &step in &order.routing.precedence_order {
                let Some(view) = order.view_of(number, lot, step) else { continue };
                ends[step] = match view.task.stage {
                    Stage::Done | Stage::Dropped => continue,
                    Stage::Running(machine) => self.state.stations()[machine].facts.run.map(|run| run.nominal_end()),
                    Stage::Away(until) => Some(until.max(now)),
                    _ => {
                        let mut before = view.step.predecessors.iter().map(|&before| ends[before]).chain([opens_at]);
                        let arrival = before.try_fold(now.max(view.release_at()), |latest, end| Some(latest.max(end?)));
                        arrival.and_then(|arrival| self.add_task(view, arrival))
                    }
                };
                match ends[step] {
                    Some(end) => prospect.earliest_end = prospect.earliest_end.max(end),
                    None => prospect.stuck_at = prospect.stuck_at.or(Some(view)),
                }
            }
            tails.clear();
            tails.resize(steps, Span::ZERO);
            let mut pending = self.tasks[first_pending..].iter_mut().rev().peekable();
            for view in order.routing.precedence_order.iter().rev().filter_map(|&step| order.view_of(number, lot, step))
            {
                let tail = view.step.successors.iter().map(|&next| tails[next]).max().unwrap_or_default();
                tails[view.position()] = match pending.next_if(|task| task.view.at == view.at) {
                    Some(task) => {
                        task.tail = tail;
                        task.work + tail
                    }
                    None if view.step.is_wait && view.task.stage.is_unstarted() => view.fastest() + tail,
                    None => tail,
                };
            }
        }
        self.orders.push(prospect);
    }

    /// Returns its earliest end, unless no usable machine can do it.
    fn add_task(&mut self, view: TaskView<'a>, arrival: Time) -> Option<Time> {
        if view.step.is_wait {
            return Some(arrival + view.fastest());
        }
        let ways = self.ways(view).map(|(way, free_at)| {
            let refused_until = self.state.stations()[way.machine].refuses_until(view.at, arrival);
            let (head, work) = (refused_until.unwrap_or(arrival).max(free_at), view.expected_work(way));
            (head, head + work, work, work + self.return_time(view, way.machine))
        });
        let (head, end, work, hold) = ways.reduce(|a, b| (a.0.min(b.0), a.1.min(b.1), a.2.min(b.2), a.3.min(b.3)))?;
        // Lots that share a run are no load that adds up.
        let pending = Pending { view, order: self.orders.len(), head, work, hold, tail: Span::ZERO };
        self.tasks.extend((!view.step.is_batched).then_some(pending));
        Some(end)
    }

    /// Each machine alone, the sets of machines that most work is confined to, and all machines together.
    pub fn groups(&self) -> Vec<Group> {
        // In a larger plant machines share bits, which only makes groups wider.
        let bit = |machine: MachineIx| 1_u128 << (machine % 128);
        let mut own: Vec<Vec<usize>> = vec![Vec::new(); self.free_at.len()];
        let (mut sets, mut work_of_set) = (Vec::new(), BTreeMap::<u128, Span>::new());
        for (position, task) in self.tasks.iter().enumerate().filter(|(_, task)| self.orders[task.order].counts()) {
            let mut machines = self.ways(task.view).map(|(way, _)| way.machine);
            let Some(first) = machines.next() else { continue };
            let mut others = machines.peekable();
            let is_shared = others.peek().is_some();
            let set = others.fold(bit(first), |set, machine| set | bit(machine));
            if is_shared {
                *work_of_set.entry(set).or_default() += task.work;
            } else {
                own[first].push(position);
            }
            sets.push((position, set));
        }
        let mut shared: Vec<(u128, Span)> = work_of_set.into_iter().collect();
        shared.sort_by_key(|&(set, work)| -work.0 / i64::from(set.count_ones()));
        shared.truncate(MOST_GROUPS);
        let all = sets.iter().fold(0, |all, &(_, set)| all | set);
        let whole_plant = (all.count_ones() > 1 && shared.iter().all(|&(set, _)| set != all)).then_some(all);
        let several = shared.into_iter().map(|(set, _)| set).chain(whole_plant).map(|group| Group {
            machines: (0..self.free_at.len())
                .filter(|&it| group & bit(it) != 0 && self.free_at[it].is_some())
                .collect(),
            tasks: sets.iter().filter(|&&(_, set)| set & !group == 0).map(|&(position, _)| position).collect(),
        });
        let alone = own.into_iter().enumerate().filter(|(_, tasks)| !tasks.is_empty());
        alone.map(|(machine, tasks)| Group { machines: vec![machine], tasks }).chain(several).collect()
    }
}
