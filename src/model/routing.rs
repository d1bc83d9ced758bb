//! The operations that make one piece, as an acyclic graph.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    Amount, EdgeIx, Fault, Interval, LocationIx, MachineIx, Name, OperationSpec, OverBreaks, Plant, ResourceIx, Span,
    check_name, limits, unknown,
};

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

#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub id: Name,
    /// The fastest comes first.
    pub alternatives: Vec<Alternative>,
    /// A digest of their machines, in that order.
    pub choice: u32,
    pub predecessors: Vec<usize>,
    pub successors: Vec<usize>,
    /// Those that must have started before it starts, and those that wait so for it.
    pub leaders: Vec<usize>,
    pub followers: Vec<usize>,
    pub needs: Vec<(ResourceIx, Amount)>,
    pub over_breaks: Option<OverBreaks>,
    /// For each alternative, before the machine's speed.
    listed: Vec<Interval>,
    pub family: Option<Name>,
    pub return_time: Option<Span>,
    /// The expected duration on the fastest machine.
    pub fastest: Span,
    /// The longest chain of work that must follow, each step on its fastest machine.
    pub tail: Span,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Alternative {
    pub machine: MachineIx,
    pub location: Option<LocationIx>,
    pub duration: Interval,
    /// The work that this machine can expect from the step, if faster machines get it more often.
    pub share: Span,
}

impl Step {
    pub fn on(&self, machine: MachineIx) -> Option<&Alternative> {
        self.alternatives.iter().find(|alternative| alternative.machine == machine)
    }

    /// Its predecessors and its leaders.
    pub fn awaited(&self) -> impl Iterator<Item = usize> {
        self.predecessors.iter().chain(&self.leaders).copied()
    }

    /// This step and the longest chain after it.
    pub fn work_left(&self) -> Span {
        self.fastest + self.tail
    }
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
            check_operation(plant, operation).map_err(|fault| fault.inside(index))?;
        }
        Routing::on_remaining_machines(plant, operations, family)
    }

    /// Like `build` for a routing accepted earlier: machines that the plant has lost since are left out.
    pub fn on_remaining_machines(
        plant: &Plant,
        operations: &[OperationSpec],
        family: Option<&Name>,
    ) -> Result<Routing, Fault> {
        let mut steps: Vec<Step> = operations.iter().map(|operation| unlinked_step(plant, operation, family)).collect();
        for (index, (step, operation)) in steps.iter_mut().zip(operations).enumerate() {
            step.needs = plant.needs(&operation.needs).map_err(|fault| fault.inside(index))?;
        }
        link(&mut steps, operations)?;
        let precedence_order = precedence_order(&steps)?;
        Ok(Routing { steps, precedence_order, edge: None }.with_tails())
    }

    fn with_tails(mut self) -> Routing {
        let steps = &mut self.steps;
        for &index in self.precedence_order.iter().rev() {
            let after = steps[index].successors.iter().map(|&next| steps[next].work_left());
            let beside = steps[index].followers.iter().map(|&next| steps[next].work_left() - steps[index].fastest);
            steps[index].tail = after.chain(beside).fold(Span::ZERO, Span::max);
        }
        self
    }

    /// The same, with each of these steps left only one of its machines.
    pub fn narrowed(&self, pins: impl Iterator<Item = (usize, MachineIx)>) -> Routing {
        let mut routing = self.clone();
        for (index, machine) in pins {
            let step = &mut routing.steps[index];
            let Some(position) = step.alternatives.iter().position(|way| way.machine == machine) else { continue };
            step.fastest = step.alternatives[position].duration.midpoint();
            step.alternatives = vec![Alternative { share: step.fastest, ..step.alternatives[position] }];
            step.choice = digest(&step.alternatives);
            step.listed = step.listed.get(position).copied().into_iter().collect();
        }
        routing.with_tails()
    }

    /// The description that builds this routing again, in any plant with these machines.
    pub fn to_spec(&self, plant: &Plant) -> Vec<OperationSpec> {
        let ids = |positions: &[usize]| positions.iter().map(|&position| self.steps[position].id.clone()).collect();
        let describe = |(index, step): (usize, &Step)| OperationSpec {
            id: step.id.clone(),
            on: step
                .alternatives
                .iter()
                .map(|way| plant.machines[way.machine].id.clone())
                .zip(step.listed.iter().copied())
                .collect(),
            after: (step.predecessors != index.checked_sub(1).as_slice() || !step.leaders.is_empty())
                .then(|| ids(&step.predecessors)),
            family: step.family.clone(),
            return_time: step.return_time,
            after_start: ids(&step.leaders),
            needs: step
                .needs
                .iter()
                .map(|&(resource, amount)| (plant.resources[resource].id.clone(), amount.units()))
                .collect(),
            over_breaks: step.over_breaks,
        };
        self.steps.iter().enumerate().map(describe).collect()
    }

    /// The pairs of a step and a machine that could do it.
    pub fn alternatives(&self) -> usize {
        self.steps.iter().map(|step| step.alternatives.len()).sum()
    }

    pub fn position(&self, operation: &str) -> Option<usize> {
        self.steps.iter().position(|step| &*step.id == operation)
    }
}

fn check_operation(plant: &Plant, operation: &OperationSpec) -> Result<(), Fault> {
    check_name("operation id", &operation.id).map_err(|cause| Fault::at("id", cause))?;
    if let Some(family) = &operation.family {
        check_name("family", family).map_err(|cause| Fault::at("family", cause))?;
    }
    if plant.spec.network.is_some() && !operation.after_start.is_empty() {
        return Err(Fault::at("after_start", "a plant with a network has no overlapping operations"));
    }
    if operation.on.is_empty() {
        return Err(Fault::at("on", format!("operation `{}` names no machine to run on", operation.id)));
    }
    for id in operation.on.keys() {
        let cause = match plant.machine_named(id) {
            None => plant.unknown_machine(id),
            Some(machine) if plant.machines[machine].network.is_some() => {
                format!("`{id}` works only edges of the network")
            }
            Some(_) => continue,
        };
        return Err(Fault::at(&**id, cause).inside("on"));
    }
    Ok(())
}

fn digest(alternatives: &[Alternative]) -> u32 {
    let mut digest = crc32fast::Hasher::new();
    alternatives.iter().for_each(|way| digest.update(&(way.machine as u64).to_le_bytes()));
    digest.finalize()
}

fn unlinked_step(plant: &Plant, operation: &OperationSpec, family: Option<&Name>) -> Step {
    let mut alternatives: Vec<Alternative> = operation
        .on
        .iter()
        .filter_map(|(id, &listed)| {
            let machine = plant.machine_named(id)?;
            let at_speed = |span: Span| span.scaled(1.0 / plant.machines[machine].speed).min(Span::LONGEST);
            let duration = Interval { low: at_speed(listed.low), high: at_speed(listed.high) };
            Some(Alternative { machine, location: plant.machines[machine].location, duration, share: Span::ZERO })
        })
        .collect();
    alternatives.sort_by_key(|way| (way.duration.midpoint(), way.machine));
    let appeal = |way: &Alternative| {
        let speed = 1.0 / way.duration.midpoint().0.max(1) as f64;
        speed * speed * speed * speed
    };
    let total_appeal: f64 = alternatives.iter().map(appeal).sum();
    for way in &mut alternatives {
        way.share = way.duration.midpoint().scaled(appeal(way) / total_appeal);
    }
    Step {
        id: operation.id.clone(),
        fastest: alternatives.first().map_or(Span::ZERO, |way| way.duration.midpoint()),
        listed: alternatives
            .iter()
            .filter_map(|way| operation.on.get(&plant.machines[way.machine].id).copied())
            .collect(),
        choice: digest(&alternatives),
        leaders: Vec::new(),
        followers: Vec::new(),
        needs: Vec::new(),
        over_breaks: operation.over_breaks,
        alternatives,
        predecessors: Vec::new(),
        successors: Vec::new(),
        family: operation.family.as_ref().or(family).cloned(),
        return_time: operation.return_time,
        tail: Span::ZERO,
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
