//! One trajectory in the making. It goes a decision at a time, so that it can be stopped and taken up anywhere.

use super::process::Process;
use super::tree::{NodeIx, Open, Tree};
use crate::model::Weights;
use crate::process::Outcome;

/// A final part with less than this many typical durations in reserve weighs deadlines more, by the factor.
const TIGHT_RESERVE: f64 = 0.5;
const TIGHT_RESERVE_FACTOR: f64 = 3.0;

pub(super) struct Walk<P: Process> {
    pub state: P::State,
    /// The node whose decision led to the state.
    pub last: Option<NodeIx>,
    /// A whole trajectory is neither pruned nor are its weights changed, as they are judged by its outcome.
    pub is_whole: bool,
    weights: Weights,
    is_tight: bool,
    /// The open state that is being rebuilt, with the decisions that are still to be replayed.
    returning_to: Option<(NodeIx, Vec<P::Decision>)>,
    bound: Outcome,
    next_bound_in: usize,
}

pub(super) enum End {
    Goal(Outcome),
    /// It was pruned, or no decision was possible.
    Abandoned,
}

impl<P: Process> Walk<P> {
    pub fn whole(process: &P, weights: Weights) -> Walk<P> {
        Walk {
            state: process.initial_state().clone(),
            last: None,
            is_whole: true,
            weights,
            is_tight: false,
            returning_to: None,
            bound: Outcome { past_deadlines: 0.0, objective: f64::NEG_INFINITY },
            next_bound_in: 0,
        }
    }

    pub fn final_part(process: &P, weights: Weights, tree: &Tree<P::Decision>, from: NodeIx) -> Walk<P> {
        Walk { is_whole: false, returning_to: Some((from, tree.way_to(from))), ..Walk::whole(process, weights) }
    }

    pub fn step(
        &mut self,
        process: &P,
        tree: &mut Tree<P::Decision>,
        promising: impl Fn(Outcome) -> bool,
    ) -> Option<End> {
        if let Some((node, way)) = &mut self.returning_to {
            let node = *node;
            let Some(decision) = way.pop() else { return self.branch_off(process, tree, node) };
            process.transition(&mut self.state, &decision);
            return None;
        }
        if let Some(outcome) = process.goal(&self.state) {
            return Some(End::Goal(outcome));
        }
        let factor = if self.is_tight { TIGHT_RESERVE_FACTOR } else { 1.0 };
        let weights = Weights { time_reserve: self.weights.time_reserve * factor, ..self.weights };
        let Some(decision) = process.preferred(&mut self.state, &weights) else { return Some(End::Abandoned) };
        let mut open = None;
        if process.has_other_decisions(&self.state, &decision) {
            self.update_bound(process);
            if promising(self.bound) {
                let attributes = process.attributes(&self.state);
                self.is_tight = !self.is_whole && attributes.time_reserve < TIGHT_RESERVE;
                open = Some(Open { bound: self.bound, attributes, untaken: None });
            } else if !self.is_whole {
                return Some(End::Abandoned);
            }
        }
        self.last = Some(tree.add(self.last, decision, open));
        process.transition(&mut self.state, &decision);
        None
    }

    fn update_bound(&mut self, process: &P) {
        if self.next_bound_in == 0 {
            let fresh = process.bound(&self.state);
            self.bound.past_deadlines = self.bound.past_deadlines.max(fresh.past_deadlines);
            self.bound.objective = self.bound.objective.max(fresh.objective);
            self.next_bound_in = process.bound_interval(&self.state);
        }
        self.next_bound_in = self.next_bound_in.saturating_sub(1);
    }

    fn branch_off(&mut self, process: &P, tree: &mut Tree<P::Decision>, node: NodeIx) -> Option<End> {
        self.returning_to = None;
        let best_last = |taken: &P::Decision| {
            let mut others = process.other_decisions(&self.state, taken, &self.weights);
            others.sort_by(|a, b| b.1.total_cmp(&a.1));
            others.into_iter().map(|(decision, _)| decision).collect()
        };
        let Some(decision) = tree.take_untaken(node, best_last) else { return Some(End::Abandoned) };
        self.last = Some(tree.add(tree.before(node), decision, None));
        process.transition(&mut self.state, &decision);
        None
    }
}
