//! Moving a task to another machine, at the best of the slots that Mastrolilli and Gambardella show to be safe.

use rand::RngExt;

use super::{Estimated, some_of};
use crate::process::compact::TaskIx;
use crate::solve::local::Random;
use crate::solve::local::schedule::{Move, Schedule};

const MOST_MACHINES: usize = 12;
const MOST_SLOTS: usize = 32;

pub(super) fn to_other_machines(schedule: &Schedule, task: TaskIx, random: &mut Random, found: &mut Vec<Estimated>) {
    let ways = &schedule.problem.tasks[task].ways;
    if ways.len() == 1 {
        return;
    }
    let (arrival, tail) = (schedule.heads.by_routing(task), schedule.tails.by_routing(task));
    for number in some_of(0..ways.len(), MOST_MACHINES, random).filter(|&number| number != schedule.way_numbers[task]) {
        let way = &ways[number];
        let (sequence, machine) = (&schedule.sequences[way.machine], &schedule.problem.machines[way.machine]);
        // Tasks from here on cannot be among its predecessors, and those before there cannot be among its successors.
        let not_earlier = sequence.partition_point(|&other| schedule.end(other) <= arrival);
        let not_later = sequence.partition_point(|&other| schedule.tails.length[other] > tail);
        let through = |slot: usize| {
            let before = slot.checked_sub(1).map(|slot| sequence[slot]);
            let free_at = before.map_or(machine.free_at, |it| schedule.end(it) + schedule.ways[it].return_time);
            let family = schedule.family_before(way.machine, slot);
            let span = machine.setups.between(family, way.family) + way.work;
            let after = |&next: &TaskIx| way.return_time + schedule.tail_after(way.family.or(family), next);
            free_at.max(arrival).max(way.not_before) + span + tail.max(sequence.get(slot).map_or(machine.beyond, after))
        };
        let slots = some_of(not_earlier.min(not_later)..not_earlier.max(not_later) + 1, MOST_SLOTS, random);
        let luck: usize = random.random::<u32>() as usize | 1;
        if let Some((makespan, slot)) = slots
            .map(|slot| (through(slot), slot))
            .min_by_key(|&(makespan, slot)| (makespan, (slot + 1).wrapping_mul(luck) as u32))
        {
            let extra_work = way.work - schedule.ways[task].work;
            found.push(Estimated { change: Move { task, way: number, slot }, makespan, extra_work });
        }
    }
}
