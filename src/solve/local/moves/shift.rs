//! Moving a task within its critical block: inner tasks to either end, and the outer two inside.
//!
//! The conditions against cycles and the estimate are those of Balas and Vazacopoulos.

use rand::RngExt;

use super::{Estimated, some_of};
use crate::process::compact::TaskIx;
use crate::process::compact::{Family, SetupTable};
use crate::solve::local::Random;
use crate::solve::local::schedule::{Move, Schedule};

/// How many tasks of a longer block are moved.
const MOST_SHIFTED: usize = 12;

#[derive(Clone, Copy)]
pub(super) struct Member {
    arrival: i64,
    /// The longest path after it through its routing.
    tail: i64,
    work: i64,
    return_time: i64,
    family: Option<Family>,
}

struct Block<'a> {
    schedule: &'a Schedule,
    tasks: &'a [TaskIx],
    members: &'a [Member],
    setups: Option<&'a SetupTable>,
}

pub(super) fn in_block(
    schedule: &Schedule,
    tasks: &[TaskIx],
    random: &mut Random,
    members: &mut Vec<Member>,
    found: &mut Vec<Estimated>,
) {
    let &[first, .., last] = tasks else { return };
    members.clear();
    members.extend(tasks.iter().map(|&task| {
        let (way, arrival, tail) =
            (&schedule.ways[task], schedule.heads.by_routing(task), schedule.tails.by_routing(task));
        Member { arrival, tail, work: way.work, return_time: way.return_time, family: way.family }
    }));
    let machine = &schedule.problem.machines[schedule.ways[first].machine];
    let block = Block { schedule, tasks, members, setups: Some(&machine.setups).filter(|setups| setups.matter()) };
    let end = tasks.len() - 1;
    // Nothing starts sooner than a free machine, and nothing ends sooner than a block that nothing follows.
    let order_is_free = block.setups.is_none() && members.iter().all(|it| it.return_time == members[0].return_time);
    let front_matters = !order_is_free || schedule.start(first) > machine.free_at;
    let back_matters = !order_is_free || schedule.tails.length[last] > schedule.tails.links[last].span + machine.beyond;
    let mut offer = |from: usize, to: usize| found.extend(block.estimated(from, to));
    if front_matters {
        for inner in some_of(1..end + 1, MOST_SHIFTED, random) {
            offer(0, inner);
            if inner > 1 {
                offer(inner, 0);
            }
        }
    }
    if back_matters {
        for inner in some_of(usize::from(front_matters)..end, MOST_SHIFTED, random) {
            offer(inner, end);
            if inner + 1 < end {
                offer(end, inner);
            }
        }
    }
    if block.setups.is_some() {
        for inner in some_of(0..end + 1, MOST_SHIFTED, random) {
            let other = random.random_range(0..=end);
            let kin = (other..=end)
                .chain(0..other)
                .find(|&it| it.abs_diff(inner) > 1 && members[it].family == members[inner].family);
            offer(inner, kin.map_or(other, |kin| if kin > inner { kin - 1 } else { kin + 1 }));
        }
    }
}

impl Block<'_> {
    fn estimated(&self, from: usize, to: usize) -> Option<Estimated> {
        let (schedule, task, passed) = (self.schedule, self.tasks[from], self.tasks[to]);
        let (moved, routing) = (&self.members[from], &schedule.problem.tasks[task]);
        let makespan = if from < to {
            let is_safe = schedule.tails.length[passed] >= moved.tail && !routing.successors.contains(&passed);
            is_safe.then(|| self.longest_path(from, to, self.members[from + 1..=to].iter().chain([moved])))
        } else {
            let is_safe = to < from && schedule.end(passed) >= moved.arrival && !routing.predecessors.contains(&passed);
            is_safe.then(|| self.longest_path(to, from, [moved].into_iter().chain(&self.members[to..from])))
        }?;
        let change = Move { task, way: schedule.way_numbers[task], slot: schedule.slots[passed] };
        Some(Estimated { change, makespan, extra_work: 0 })
    }

    /// If the members from `first` to `last` came in this order.
    fn longest_path<'m>(&self, first: usize, last: usize, order: impl Iterator<Item = &'m Member>) -> i64 {
        let (schedule, first, last) = (self.schedule, self.tasks[first], self.tasks[last]);
        let mut family =
            self.setups.and_then(|_| schedule.family_before(schedule.ways[first].machine, schedule.slots[first]));
        let (mut free_at, mut end, mut longest) = (schedule.heads.by_machine(first), 0, 0);
        order.for_each(|member| {
            end = free_at.max(member.arrival) + member.work;
            if let Some(setups) = self.setups {
                end += setups.between(family, member.family);
                family = member.family.or(family);
            }
            longest = longest.max(end + member.tail);
            free_at = end + member.return_time;
        });
        let link = &schedule.tails.links[last];
        longest.max(match schedule.ways.get(link.machine_neighbour()) {
            Some(_) => free_at + schedule.tail_after(family, link.machine_neighbour()),
            None => end + link.gap,
        })
    }
}
