//! The ALMM search of Dudek-Dyduch and Kucharska: whole trajectories that teach the criterion its weights, and final
//! parts generated again from stored open states. Run to exhaustion, it is an exact branch and bound.
//!
//! It has no clock or thread, and the same seed gives the same trajectories however often it is stopped.

mod learning;
mod plant;
mod process;
mod tree;
mod walk;

use learning::Learner;
use plant::PlantProcess;
use process::{Attribute, Process};
use rand::SeedableRng;
use rand::rngs::StdRng;
use tree::{Choice, Tree};
use walk::{End, Walk};

use crate::model::Weights;
use crate::process::{Booking, Outcome, State};

/// A trajectory takes about as long as so many steps of local search.
pub(super) const STEPS_IN_TRAJECTORY: u64 = 100;
/// How many states are stored, unless so few would not hold `LEAST_TRAJECTORIES_STORED`.
const CAPACITY: usize = 1 << 16;
const LEAST_TRAJECTORIES_STORED: usize = 4;
/// Whole trajectories get one final part further apart for so many that teach nothing.
const FAILURES_FOR_LONGER_GAP: u64 = 3;

/// The ways of choosing an open state take turns, as no one of them is best on all plants.
const CHOICES: [Choice; 10] = [
    Choice::OnBestTrajectory,
    Choice::By(Attribute::CostPerWork),
    Choice::OnBestTrajectory,
    Choice::By(Attribute::TimeReservePerWork),
    Choice::OnBestTrajectory,
    Choice::By(Attribute::CostPerTime),
    Choice::OnBestTrajectory,
    Choice::By(Attribute::TimeReserve),
    Choice::OnBestTrajectory,
    Choice::By(Attribute::WorkPerTime),
];

/// When to end a search. Counts run from its beginning, not from the last call.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Limits {
    pub trajectories: Option<u64>,
    /// An objective that will do, in a plan that misses no deadline that could be kept.
    pub good_enough: Option<f64>,
    /// So many trajectories in a row without a better plan.
    pub without_improvement: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Trajectories,
    GoodEnough,
    NoImprovement,
    Stopped,
    /// No plan beats the better of the search's own and the one that it was told of.
    Exhausted,
}

pub(crate) struct Search<P: Process = PlantProcess> {
    process: P,
    learner: Learner,
    random: StdRng,
    /// It grows from one whole trajectory, and holds no path twice.
    tree: Option<Tree<P::Decision>>,
    capacity: usize,
    is_crowded: bool,
    walk: Option<Walk<P>>,
    /// The states of the whole trajectory under way.
    sapling: Tree<P::Decision>,
    best: Option<(P::State, Outcome)>,
    /// The best outcome known, from here or from elsewhere.
    to_beat: Option<Outcome>,
    trajectories: u64,
    final_parts: usize,
    last_improvement: u64,
    next_whole: u64,
}

impl Search {
    /// Plans all that usable machines can do from this state. The first trajectory is the criterion's own.
    pub fn new(state: &State, weights: Weights, seed: u64) -> Search {
        Search::of(PlantProcess::new(state), Learner::new(weights, state.plant().spec.criterion), seed)
    }

    /// In the order in which they start.
    pub fn best(&self) -> Option<(&[Booking], Outcome)> {
        self.best.as_ref().map(|(end, outcome)| (end.bookings(), *outcome))
    }

    /// Where the best bookings lead. Their sequences alone may lead elsewhere, as on a network waiting can pay.
    pub fn best_end(&self) -> Option<&State> {
        self.best.as_ref().map(|(end, _)| end.state())
    }
}

impl<P: Process> Search<P> {
    fn of(process: P, learner: Learner, seed: u64) -> Search<P> {
        Search {
            process,
            learner,
            random: StdRng::seed_from_u64(seed),
            tree: None,
            capacity: CAPACITY,
            is_crowded: false,
            walk: None,
            sapling: Tree::new(),
            best: None,
            to_beat: None,
            trajectories: 0,
            final_parts: 0,
            last_improvement: 0,
            next_whole: 0,
        }
    }

    /// Whole ones and final parts, pruned ones included.
    pub fn trajectories(&self) -> u64 {
        self.trajectories
    }

    /// Those of the best whole trajectory.
    pub fn weights(&self) -> Weights {
        self.learner.best
    }

    /// What came of the first weights and of the best.
    pub fn whole_outcomes(&self) -> Option<(Outcome, Outcome)> {
        self.learner.first_outcome.zip(self.learner.best_outcome)
    }

    /// From now on, prunes what cannot beat a plan with this outcome.
    pub fn know(&mut self, outcome: Outcome) {
        if self.to_beat.is_none_or(|known| outcome.beats(known)) {
            self.to_beat = Some(outcome);
        }
    }

    /// Goes on from where it last ended. `stop` is asked before every decision.
    pub fn run(&mut self, limits: &Limits, stop: &dyn Fn() -> bool) -> Ending {
        loop {
            let mut walk = match self.walk.take() {
                Some(walk) => walk,
                None => match self.limit_reached(limits).map_or_else(|| self.set_out().ok_or(Ending::Exhausted), Err) {
                    Ok(walk) => walk,
                    Err(ending) => return ending,
                },
            };
            let promising = self.promising();
            let tree = self.tree.as_mut().filter(|_| !walk.is_whole).unwrap_or(&mut self.sapling);
            let end = loop {
                if stop() {
                    self.walk = Some(walk);
                    return Ending::Stopped;
                }
                if let Some(end) = walk.step(&self.process, tree, promising) {
                    break end;
                }
            };
            self.conclude(walk, end);
        }
    }

    fn promising(&self) -> impl Fn(Outcome) -> bool + Copy + use<P> {
        let to_beat = self.to_beat;
        move |bound| to_beat.is_none_or(|known| bound.beats(known))
    }

    fn limit_reached(&self, limits: &Limits) -> Option<Ending> {
        let satisfies = |enough: f64| {
            let best = self.best.as_ref().map(|&(_, outcome)| outcome);
            best.is_some_and(|best| {
                !self.process.is_non_admissible(best) && !Outcome { objective: enough, ..best }.beats(best)
            })
        };
        if limits.good_enough.is_some_and(satisfies) {
            Some(Ending::GoodEnough)
        } else if limits.trajectories.is_some_and(|most| self.trajectories >= most) {
            Some(Ending::Trajectories)
        } else if limits.without_improvement.is_some_and(|most| self.trajectories - self.last_improvement >= most) {
            Some(Ending::NoImprovement)
        } else {
            None
        }
    }

    /// None once every trajectory has been generated or pruned.
    fn set_out(&mut self) -> Option<Walk<P>> {
        let promising = self.promising();
        if let Some(tree) = &mut self.tree {
            if tree.size() > self.capacity {
                tree.shrink(self.capacity / 2, promising);
                self.is_crowded = tree.size() > self.capacity / 4 && !tree.has_forgotten;
            }
            // While a proof is still possible, a crowded tree is thinned out from its newest end.
            let turn = CHOICES[self.final_parts % CHOICES.len()];
            let is_thinning = self.is_crowded && matches!(turn, Choice::By(_));
            match tree.choose(if is_thinning { Choice::Newest } else { turn }, promising, &mut self.random) {
                None if tree.has_forgotten => self.tree = None,
                None => return None,
                Some(_) if self.trajectories >= self.next_whole => {}
                Some(node) => {
                    self.final_parts += 1;
                    let weights = self.learner.varied(self.learner.best, &mut self.random);
                    return Some(Walk::final_part(&self.process, weights, tree, node));
                }
            }
        }
        Some(Walk::whole(&self.process, self.learner.next))
    }

    fn conclude(&mut self, walk: Walk<P>, end: End) {
        self.trajectories += 1;
        let outcome = if let End::Goal(outcome) = end { Some(outcome) } else { None };
        let better = outcome.filter(|&outcome| self.best.as_ref().is_none_or(|&(_, best)| outcome.beats(best)));
        if walk.is_whole {
            let is_admissible = outcome.is_some_and(|outcome| !self.process.is_non_admissible(outcome));
            self.learner.learn(outcome, is_admissible, &mut self.random);
            self.next_whole = self.trajectories + self.learner.failures / FAILURES_FOR_LONGER_GAP;
            let sapling = std::mem::replace(&mut self.sapling, Tree::new());
            // Any whole trajectory opens the whole tree, so the one that is best to build on may replace the rest.
            if better.is_some() || self.tree.is_none() {
                self.capacity = self.capacity.max(LEAST_TRAJECTORIES_STORED * sapling.size());
                (self.tree, self.is_crowded) = (Some(sapling), false);
            }
        }
        if let Some(outcome) = better {
            self.tree.iter_mut().for_each(|tree| tree.mark_best(walk.last));
            self.best = Some((walk.state, outcome));
            self.last_improvement = self.trajectories;
            self.know(outcome);
        }
    }
}

#[cfg(test)]
pub(super) mod tests;
