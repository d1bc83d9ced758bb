//! The operations that make one lot, as an acyclic graph.

use std::collections::{BTreeMap, BTreeSet};

use super::{EdgeIx, Fault, MachineIx, Name, OperationSpec, Per, Plant, Span, Step, Time, When, limits, step, unknown};

/// A delivery's has no steps.
#[derive(Clone, Debug, Default)]
pub(crate) struct Routing {
    /// In the order that the user listed them.
    pub steps: Vec<Step>,
    /// Positions in `steps`, each after those that it waits for.
    pub precedence_order: Vec<usize>,
    /// The edge of the network that its one step works.
    pub edge: Option<EdgeIx>,
}

impl Routing {
    /// A fault's path starts at the list of operations.
    pub fn build(plant: &Plant, operations: &[OperationSpec], family: Option<&Name>) -> Result<Routing, Fault> {
        if operations.is_empty() || operations.len() > limits::OPERATIONS_IN_ROUTING {
            let (count, most) = (operations.len(), limits::OPERATIONS_IN_ROUTING);
            return Err(Fault {
                path: Vec::new(),
                cause: format!("a routing has 1 to {most} operations, not {count}"),
            });
        }
        for (index, operation) in operations.iter().enumerate() {
            step::check(plant, operation).map_err(|fault| fault.inside(index))?;
        }
        Routing::on_remaining_machines(plant, operations, family)
    }

    /// Like `build` for a routing accepted earlier: machines that the plant has lost since are left out.
    pub fn on_remaining_machines(
        plant: &Plant,
        operations: &[OperationSpec],
        family: Option<&Name>,
    ) -> Result<Routing, Fault> {
        let build = |(index, operation)| Step::build(plant, operation, family).map_err(|it: Fault| it.inside(index));
        let mut steps = Vec::with_capacity(operations.len());
        operations.iter().enumerate().try_for_each(|it| build(it).map(|step| steps.push(step)))?;
        link(&mut steps, operations)?;
        let precedence_order = precedence_order(&steps)?;
        Ok(Routing { steps, precedence_order, edge: None }.with_tails())
    }

    /// The chain that is longest for one piece stands for lots of any size.
    fn with_tails(mut self) -> Routing {
        let steps = &mut self.steps;
        let per_piece = |step: &Step| if step.per == Per::Piece { step.fastest } else { Span::ZERO };
        for &index in self.precedence_order.iter().rev() {
            let from =
                |&next: &usize| (steps[next].work_left_for(1), per_piece(&steps[next]) + steps[next].tail_per_piece);
            let beside = steps[index].followers.iter().map(from).map(|(work_left, further)| {
                (work_left - steps[index].fastest, (further - per_piece(&steps[index])).max(Span::ZERO))
            });
            let longest = steps[index].successors.iter().map(from).chain(beside).fold(Default::default(), Ord::max);
            (steps[index].tail, steps[index].tail_per_piece) = longest;
        }
        self
    }

    /// The same, with each of these steps left only one of its machines.
    pub fn narrowed(&self, pins: impl Iterator<Item = (usize, MachineIx)>) -> Routing {
        let mut routing = self.clone();
        pins.for_each(|(index, machine)| routing.steps[index].narrow_to(machine));
        routing.with_tails()
    }

    /// For a routing that has arrived at this instant.
    pub fn fix_dates(&mut self, now: Time) {
        for step in &mut self.steps {
            step.release_at = step.release_at.map(|when| When::At(when.resolve(now)));
        }
    }

    /// The description that builds this routing again, in any plant with these machines or work centres.
    pub fn to_spec(&self, plant: &Plant) -> Vec<OperationSpec> {
        let ids = |positions: &[usize]| positions.iter().map(|&position| self.steps[position].id.clone()).collect();
        let describe = |(index, step): (usize, &Step)| OperationSpec {
            after: (step.predecessors != index.checked_sub(1).as_slice() || !step.leaders.is_empty())
                .then(|| ids(&step.predecessors)),
            after_start: ids(&step.leaders),
            ..step.to_spec(plant)
        };
        self.steps.iter().enumerate().map(describe).collect()
    }

    /// What an order with so many lots counts towards the limit on open work: for each lot, the pairs of a step and a
    /// machine or work centre, and a quarter for each machine of one centre in whose queues it stands. A routing of its own counts
    /// in full.
    pub fn alternatives(&self, lots: usize, is_shared: bool) -> usize {
        let further = || self.steps.iter().map(|step| step.alternatives.len().saturating_sub(step.names()));
        let firsts = self.steps.iter().zip(further()).filter(|(step, _)| step.predecessors.is_empty());
        let queued = further().max().unwrap_or(0).max(firsts.map(|(_, further)| further).sum());
        let in_lot = self.steps.iter().map(|step| step.names().max(1)).sum::<usize>() + queued / 4;
        in_lot.saturating_mul(lots).max(if is_shared {
            0
        } else {
            self.steps.iter().map(|it| it.alternatives.len()).sum()
        })
    }

    pub fn position(&self, operation: &str) -> Option<usize> {
        self.steps.iter().position(|step| &*step.id == operation)
    }

    pub fn unknown_operation(&self, id: &str) -> String {
        unknown("operation", id, self.steps.iter().map(|step| &*step.id))
    }

    /// For each step, whether it lies on a chain from the first of these to the last.
    pub fn between(&self, first: usize, last: usize) -> Vec<bool> {
        let (mut after, mut before) = (vec![false; self.steps.len()], vec![false; self.steps.len()]);
        for &step in &self.precedence_order {
            after[step] = step == first || self.steps[step].predecessors.iter().any(|&it| after[it]);
        }
        for &step in self.precedence_order.iter().rev() {
            before[step] = after[step] && (step == last || self.steps[step].successors.iter().any(|&it| before[it]));
        }
        before
    }
}

fn link(steps: &mut [Step], operations: &[OperationSpec]) -> Result<(), Fault> {
    let mut positions = BTreeMap::new();
    for (index, operation) in operations.iter().enumerate() {
        if positions.insert(&*operation.id, index).is_some() {
            return Err(Fault::at("id", format!("operation `{}` is listed twice", operation.id)).inside(index));
        }
    }
    for (index, operation) in operations.iter().enumerate() {
        let find_all = |key: &str, names: &[Name]| {
            let find = |(place, name): (usize, &Name)| {
                let unknown = || {
                    Fault::at(place, unknown("operation", name, positions.keys().copied())).inside(key).inside(index)
                };
                positions.get(&**name).copied().ok_or_else(unknown)
            };
            names.iter().enumerate().map(find).collect::<Result<BTreeSet<usize>, Fault>>()
        };
        let predecessors = match &operation.after {
            Some(names) => find_all("after", names)?,
            None => index.checked_sub(1).filter(|_| operation.after_start.is_empty()).into_iter().collect(),
        };
        let leaders = &find_all("after_start", &operation.after_start)? - &predecessors;
        predecessors.iter().for_each(|&before| steps[before].successors.push(index));
        leaders.iter().for_each(|&before| steps[before].followers.push(index));
        (steps[index].predecessors, steps[index].leaders) = (Vec::from_iter(predecessors), Vec::from_iter(leaders));
    }
    Ok(())
}

fn precedence_order(steps: &[Step]) -> Result<Vec<usize>, Fault> {
    let mut missing: Vec<usize> = steps.iter().map(|step| step.awaited().count()).collect();
    let mut order: Vec<usize> = (0..steps.len()).filter(|&index| missing[index] == 0).collect();
    let mut visited = 0;
    while let Some(&index) = order.get(visited) {
        visited += 1;
        for &next in steps[index].successors.iter().chain(&steps[index].followers) {
            missing[next] -= 1;
            if missing[next] == 0 {
                order.push(next);
            }
        }
    }
    match missing.iter().position(|&count| count > 0) {
        Some(stuck) => Err(cycle_behind(steps, &missing, stuck)),
        None => Ok(order),
    }
}

/// Every stuck step has a stuck predecessor, so walking back from one must come round.
fn cycle_behind(steps: &[Step], missing: &[usize], stuck: usize) -> Fault {
    const SHOWN: usize = 12;
    let before = |index: usize| steps[index].awaited().find(|&step| missing[step] > 0);
    let walk = |from: usize| std::iter::successors(Some(from), |&index| before(index));
    let on_cycle = walk(stuck).nth(steps.len()).unwrap_or(stuck);
    let first = walk(on_cycle).take(steps.len()).min().unwrap_or(on_cycle);
    let others = walk(first).skip(1).take_while(|&index| index != first).take(SHOWN);
    let names: Vec<&str> = [first].into_iter().chain(others).chain([first]).map(|index| &*steps[index].id).collect();
    let cause = format!(
        "these operations wait for each other in a cycle: `{}` (an operation without `after` follows the one before it)",
        names.join("` after `")
    );
    Fault::at("after", cause).inside(first)
}
