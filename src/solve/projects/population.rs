//! A population of justified schedules. Once it has stopped improving, one of twice the size takes its place.

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

use super::lists;
use super::schedule::{Schedule, Scheduler};

/// Of the first population, and of the largest.
const SIZES: (usize, usize) = (32, 512);
/// It ends after so many children for each member of which none was better than the member that it replaced.
const PATIENCE: usize = 10;
const MOST_SHIFTS: usize = 4;
/// Schedules are kin if at most this share of their ends differs.
const KINSHIP: f64 = 0.4;

pub(super) struct Population {
    members: Vec<Schedule>,
    size: usize,
    children_in_vain: usize,
}

impl Population {
    pub fn new(first: Schedule) -> Population {
        Population { members: vec![first], size: SIZES.0, children_in_vain: 0 }
    }

    /// A random schedule while there is room, and then a child.
    pub fn breed(&mut self, scheduler: &mut Scheduler, random: &mut Xoshiro256PlusPlus) -> Schedule {
        if self.children_in_vain > PATIENCE * self.size {
            *self = Population { members: Vec::new(), size: SIZES.1.min(2 * self.size), children_in_vain: 0 };
        }
        let project = &scheduler.project;
        if self.members.len() < self.size {
            return scheduler.schedule(&lists::random(project, random));
        }
        let [mother, father] = [(); 2].map(|()| &self.members[random.random_range(0..self.size)].list);
        let [one, other] = [(); 2].map(|()| random.random_range(0..project.size()));
        let mut list = lists::crossed(mother, father, one.min(other)..=one.max(other));
        for _ in 0..random.random_range(1..=MOST_SHIFTS) {
            let from = random.random_range(0..list.len());
            let to = random.random_range(lists::leeway(project, &list, from));
            lists::shift(&mut list, from, to);
        }
        scheduler.schedule(&list)
    }

    /// It competes with its nearest kin, so that no one kind of schedule takes over, or else with the worst member.
    pub fn admit(&mut self, child: Schedule) {
        if self.members.len() < self.size {
            return self.members.push(child);
        }
        self.children_in_vain += 1;
        let worst = self.members.iter().enumerate().reduce(|worst, it| if worst.1.beats(it.1) { it } else { worst });
        let Some((worst, _)) = worst.filter(|(_, worst)| !worst.beats(&child)) else { return };
        let differences = |member: &Schedule| member.ends.iter().zip(&child.ends).filter(|(a, b)| a != b).count();
        let nearest = self.members.iter().map(differences).zip(0..).min();
        let kin = nearest.filter(|&(differences, _)| differences as f64 <= KINSHIP * child.ends.len() as f64);
        let rival = &mut self.members[kin.map_or(worst, |(_, member)| member)];
        if child.beats(rival) {
            self.children_in_vain = 0;
        }
        if !rival.beats(&child) {
            *rival = child;
        }
    }
}
