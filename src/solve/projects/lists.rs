//! Making and changing lists of activities. In all of them predecessors come first, so each has a schedule.

use std::ops::RangeInclusive;

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

use super::project::Project;

/// Activities with a long chain after them tend to come early, and some finishes are favoured over others.
pub(super) fn random(project: &Project, random: &mut Xoshiro256PlusPlus) -> Vec<usize> {
    let mut chains = vec![0.0_f64; project.size()];
    let work: f64 = project.activities.iter().map(|activity| activity.duration as f64).sum();
    let most_favour = work * random.random::<f64>() * random.random::<f64>();
    for last in &project.finishes {
        let favour = most_favour * random.random::<f64>();
        last.iter().for_each(|&(activity, beyond)| chains[activity] = favour + beyond as f64);
    }
    for activity in (0..project.size()).rev() {
        let after = project.successors[activity].iter().map(|&next| chains[next]).fold(chains[activity], f64::max);
        chains[activity] = after + project.activities[activity].duration as f64 * random.random_range(0.0..2.0);
    }
    let mut list: Vec<usize> = (0..project.size()).collect();
    list.sort_by(|&a, &b| chains[b].total_cmp(&chains[a]));
    list
}

/// The mother's list, with a stretch of it in the father's order.
pub(super) fn crossed(mother: &[usize], father: &[usize], stretch: RangeInclusive<usize>) -> Vec<usize> {
    let (mut child, mut is_inside) = (mother.to_vec(), vec![false; mother.len()]);
    mother[stretch.clone()].iter().for_each(|&activity| is_inside[activity] = true);
    let reordered = father.iter().filter(|&&activity| is_inside[activity]);
    child[stretch].iter_mut().zip(reordered).for_each(|(place, &activity)| *place = activity);
    child
}

/// The places that the activity at this position can take.
pub(super) fn leeway(project: &Project, list: &[usize], position: usize) -> RangeInclusive<usize> {
    let (before, after) = (&project.activities[list[position]].predecessors, &project.successors[list[position]]);
    let first = list[..position].iter().rposition(|other| before.contains(other)).map_or(0, |place| place + 1);
    let later = list[position + 1..].iter().take_while(|other| !after.contains(other)).count();
    first..=position + later
}

pub(super) fn shift(list: &mut [usize], from: usize, to: usize) {
    if to < from { list[to..=from].rotate_right(1) } else { list[from..=to].rotate_left(1) }
}
