//! The population, the descent and the tree take turns, and share their best schedule.

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::descent::Descent;
use super::lists;
use super::population::Population;
use super::project::Project;
use super::schedule::{Schedule, Scheduler};
use super::tree::Tree;

/// One step in so many is the descent's.
const DESCENT_TURN: u64 = 8;
/// So many take about as long as a child.
const BRANCHES_IN_STEP: usize = 8;

pub(super) struct Search {
    pub best: Schedule,
    scheduler: Scheduler,
    population: Population,
    descent: Descent,
    /// Whether a descent has begun at the best schedule, or led to it.
    has_descended: bool,
    tree: Option<Tree>,
    random: Xoshiro256PlusPlus,
    steps: u64,
}

impl Search {
    /// It begins with the activities in the project's order.
    pub fn new(project: Project, seed: u64) -> Search {
        let (tree, list) = (Tree::new(&project), Vec::from_iter(0..project.size()));
        let mut scheduler = Scheduler::new(project);
        let best = scheduler.schedule(&list);
        let (population, descent) = (Population::new(best.clone()), Descent::new(best.clone()));
        let random = Xoshiro256PlusPlus::seed_from_u64(seed);
        Search { best, scheduler, population, descent, has_descended: true, tree, random, steps: 0 }
    }

    pub fn is_optimal(&self) -> bool {
        self.tree.as_ref().is_some_and(Tree::is_exhausted)
    }

    pub fn step(&mut self) {
        self.steps += 1;
        if self.steps.is_multiple_of(DESCENT_TURN) {
            self.descend();
        } else {
            let child = self.population.breed(&mut self.scheduler, &mut self.random);
            if child.beats(&self.best) {
                (self.best, self.has_descended) = (child.clone(), false);
            }
            self.population.admit(child);
        }
        let (Some(tree), project) = (&mut self.tree, &self.scheduler.project) else { return };
        for _ in 0..BRANCHES_IN_STEP {
            if let Some(ends) = tree.step(project, self.best.score) {
                (self.best, self.has_descended) = (Schedule::new(project, ends), false);
            }
        }
    }

    /// A descent that is over starts again at a new best schedule, or else at a random one.
    fn descend(&mut self) {
        if self.descent.is_over() {
            let start = match std::mem::replace(&mut self.has_descended, true) {
                true => self.scheduler.schedule(&lists::random(&self.scheduler.project, &mut self.random)),
                false => self.best.clone(),
            };
            self.descent = Descent::new(start);
        }
        if self.descent.step(&mut self.scheduler) && self.descent.current.beats(&self.best) {
            (self.best, self.has_descended) = (self.descent.current.clone(), true);
            self.population.admit(self.best.clone());
        }
    }
}
