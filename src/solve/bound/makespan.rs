//! The earliest end of all work: by chains, by each machine alone, by groups of machines, and by shared resources.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use super::outlook::{Group, Outlook, Pending};
use crate::model::{MachineIx, Name, Span, Time};

/// With more families on one machine, its setups are left out.
const MOST_FAMILIES: usize = 40;

/// None if no open order counts.
pub(super) fn earliest<'a>(outlook: &Outlook<'_>, groups: impl Iterator<Item = &'a Group>) -> Option<Time> {
    let chains = outlook.orders.iter().filter(|order| order.counts()).map(|order| order.earliest_end).max()?;
    let mut offered = vec![0; outlook.free_at.len()];
    outlook.tasks.iter().flat_map(|task| &task.view.step.alternatives).for_each(|way| offered[way.machine] += 1);
    let of_group = |group: &Group| {
        let tasks: Vec<&Pending<'_>> = group.tasks.iter().map(|&position| &outlook.tasks[position]).collect();
        match group.machines[..] {
            [machine] => {
                // A shared task could bring a setup forward to before the heads of these.
                let shares_work = offered[machine] > tasks.len();
                let setups = if shares_work { Span::ZERO } else { least_setups(outlook, machine, &tasks) };
                side_by_side(outlook, group, &tasks, setups).max(preemptive(tasks))
            }
            _ => side_by_side(outlook, group, &tasks, Span::ZERO),
        }
    };
    Some(groups.map(of_group).chain(of_resources(outlook)).fold(chains, Time::max))
}

/// Each does its work at full capacity, between the first head and the last tail of those that need it.
fn of_resources(outlook: &Outlook<'_>) -> impl Iterator<Item = Time> {
    let resources = &outlook.state.plant().resources;
    let mut demands: Vec<Option<(Time, i128, Span)>> = vec![None; resources.len()];
    for task in outlook.tasks.iter().filter(|task| outlook.orders[task.order].counts()) {
        for &(resource, amount) in &task.view.step.needs {
            let (head, work, tail) = demands[resource].unwrap_or((task.head, 0, task.tail));
            let work = work + i128::from(amount.0) * i128::from(task.work.0);
            demands[resource] = Some((head.min(task.head), work, tail.min(task.tail)));
        }
    }
    demands.into_iter().zip(resources).filter_map(|(demand, resource)| {
        let (head, work, tail) = demand?;
        Some(head + Span((work / i128::from(resource.capacity.0)) as i64) + tail)
    })
}

/// Jackson's preemptive schedule: the longest tail goes first. A return holds the machine but runs beside the tail.
fn preemptive(mut tasks: Vec<&Pending<'_>>) -> Time {
    tasks.sort_unstable_by_key(|task| Reverse(task.head));
    let (mut now, mut end, mut waiting) = (Time(i64::MIN), Time(i64::MIN), BinaryHeap::new());
    loop {
        while let Some(task) = tasks.pop_if(|task| waiting.is_empty() || task.head <= now) {
            now = now.max(task.head);
            waiting.push((task.tail - (task.hold - task.work), task.hold));
        }
        let Some((tail, left)) = waiting.pop() else { return end };
        let until = tasks.last().map_or(now + left, |next| next.head.min(now + left));
        if until < now + left {
            waiting.push((tail, now + left - until));
        } else {
            end = end.max(until + tail);
        }
        now = until;
    }
}

/// However many of the machines take part, each has a head before its first task and a tail after its last.
fn side_by_side(outlook: &Outlook<'_>, group: &Group, tasks: &[&Pending<'_>], setups: Span) -> Time {
    let now = outlook.state.now();
    let least = |mut spans: Vec<Span>| {
        if spans.len() > group.machines.len() {
            spans.select_nth_unstable(group.machines.len());
            spans.truncate(group.machines.len());
        }
        spans.sort_unstable();
        spans
    };
    let free = least(group.machines.iter().filter_map(|&machine| Some(outlook.free_at[machine]? - now)).collect());
    let heads = least(tasks.iter().map(|task| task.head - now).collect());
    let tails = least(tasks.iter().map(|task| task.tail - (task.hold - task.work)).collect());
    let mut total = setups + tasks.iter().map(|task| task.hold).sum();
    let ends = free.into_iter().zip(heads).zip(tails).zip(1..).map(|(((free, head), tail), taking_part)| {
        total += free.max(head) + tail;
        Span(total.0 / taking_part)
    });
    now + ends.min().unwrap_or_default()
}

/// Every family of a machine's own tasks is set up for at least once, except the one that it begins with.
fn least_setups(outlook: &Outlook<'_>, machine: MachineIx, own: &[&Pending<'_>]) -> Span {
    let (state, spec) = (outlook.state, &outlook.state.plant().machines[machine]);
    if !spec.has_setups() {
        return Span::ZERO;
    }
    let current = state.stations()[machine].facts.family.as_ref();
    let families: BTreeSet<&Name> = own.iter().filter_map(|task| task.view.step.family.as_ref()).collect();
    if families.len() > MOST_FAMILIES {
        return Span::ZERO;
    }
    let into = |to: &Name| {
        let others = families.iter().copied().chain(current).filter(|&from| from != to);
        others.map(|from| spec.setup(Some(from), Some(to))).min().unwrap_or_default()
    };
    let setups = families.iter().filter(|&&family| Some(family) != current).map(|family| into(family));
    let spared = setups.clone().max().filter(|_| current.is_none()).unwrap_or_default();
    setups.sum::<Span>() - spared
}
