//! The stored states. Each is kept as the decision that was taken in it, and is rebuilt by replaying its path.

use rand::RngExt;
use rand::rngs::StdRng;

use super::process::{Attribute, Attributes};
use crate::process::Outcome;

/// How many open states, drawn at random, compete for one choice.
const CONTESTANTS: usize = 8;

pub(super) type NodeIx = usize;

struct Node<D> {
    /// The node whose decision led to this one's state.
    before: Option<NodeIx>,
    taken: D,
    open: Option<Box<Open<D>>>,
}

/// A state with decisions that have not been taken yet.
pub(super) struct Open<D> {
    pub bound: Outcome,
    pub attributes: Attributes,
    /// The lowest criterion last. They are listed when the state is first returned to.
    pub untaken: Option<Vec<D>>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Choice {
    By(Attribute),
    OnBestTrajectory,
    /// Depth first, which closes states as fast as it opens them.
    Newest,
}

pub(super) struct Tree<D> {
    /// Each comes after the one before it on its path.
    nodes: Vec<Node<D>>,
    /// Holds every open node. Closed ones leave when they are next met.
    open: Vec<NodeIx>,
    open_on_best: Vec<NodeIx>,
    /// An open state was dropped for room, so running out of them proves nothing.
    pub has_forgotten: bool,
}

impl<D: Copy> Tree<D> {
    pub fn new() -> Tree<D> {
        Tree { nodes: Vec::new(), open: Vec::new(), open_on_best: Vec::new(), has_forgotten: false }
    }

    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    pub fn add(&mut self, before: Option<NodeIx>, taken: D, open: Option<Open<D>>) -> NodeIx {
        let node = self.nodes.len();
        self.open.extend(open.is_some().then_some(node));
        self.nodes.push(Node { before, taken, open: open.map(Box::new) });
        node
    }

    pub fn before(&self, node: NodeIx) -> Option<NodeIx> {
        self.nodes[node].before
    }

    fn ancestry(&self, last: Option<NodeIx>) -> impl Iterator<Item = NodeIx> {
        std::iter::successors(last, |&node| self.nodes[node].before)
    }

    /// The decisions that lead to a node's state, the first one last.
    pub fn way_to(&self, node: NodeIx) -> Vec<D> {
        self.ancestry(self.before(node)).map(|earlier| self.nodes[earlier].taken).collect()
    }

    pub fn mark_best(&mut self, last: Option<NodeIx>) {
        self.open_on_best = self.ancestry(last).filter(|&node| self.nodes[node].open.is_some()).collect();
    }

    /// Takes a node's best untaken decision, and closes it after the last.
    pub fn take_untaken(&mut self, node: NodeIx, list: impl FnOnce(&D) -> Vec<D>) -> Option<D> {
        let Node { taken, open, .. } = &mut self.nodes[node];
        let untaken = open.as_mut()?.untaken.get_or_insert_with(|| list(taken));
        let next = untaken.pop();
        if untaken.is_empty() {
            *open = None;
        }
        next
    }

    /// None once no open state is promising. Those that are not are closed on the way.
    pub fn choose(
        &mut self,
        choice: Choice,
        promising: impl Fn(Outcome) -> bool,
        random: &mut StdRng,
    ) -> Option<NodeIx> {
        let Tree { nodes, open, open_on_best, .. } = self;
        let mut draw = |list: &mut Vec<NodeIx>| loop {
            let last = list.len().checked_sub(1)?;
            let position = if matches!(choice, Choice::Newest) { last } else { random.random_range(0..=last) };
            let node = list[position];
            match &nodes[node].open {
                Some(state) if promising(state.bound) => return Some((node, state.attributes)),
                _ => nodes[list.swap_remove(position)].open = None,
            }
        };
        let chosen = match choice {
            Choice::By(attribute) => std::iter::from_fn(|| draw(open))
                .take(CONTESTANTS)
                .min_by(|a, b| attribute.rank(&a.1).total_cmp(&attribute.rank(&b.1))),
            Choice::OnBestTrajectory => draw(open_on_best).or_else(|| draw(open)),
            Choice::Newest => draw(open),
        };
        chosen.map(|(node, _)| node)
    }

    /// Drops what leads to no promising open state, and then forgets open states, the oldest first but those of the
    /// best trajectory last, until at most `room` nodes are left.
    pub fn shrink(&mut self, room: usize, promising: impl Fn(Outcome) -> bool) {
        let mut kept = vec![false; self.nodes.len()];
        let mut room = room;
        let by_worth = self.open_on_best.iter().rev().copied().chain((0..self.nodes.len()).rev());
        let mut stays_open = vec![false; self.nodes.len()];
        for node in by_worth.filter(|&node| self.nodes[node].open.as_ref().is_some_and(|open| promising(open.bound))) {
            if room == 0 && !kept[node] {
                self.has_forgotten = true;
                continue;
            }
            stays_open[node] = true;
            let mut next = Some(node);
            while let Some(earlier) = next.filter(|&earlier| !kept[earlier]) {
                kept[earlier] = true;
                room = room.saturating_sub(1);
                next = self.nodes[earlier].before;
            }
        }

        let mut moved_to = vec![0; self.nodes.len()];
        self.open.clear();
        let nodes = std::mem::take(&mut self.nodes);
        for (old, node) in nodes.into_iter().enumerate().filter(|&(old, _)| kept[old]) {
            moved_to[old] = self.nodes.len();
            self.open.extend(stays_open[old].then_some(moved_to[old]));
            let (before, open) = (node.before.map(|before| moved_to[before]), node.open.filter(|_| stays_open[old]));
            self.nodes.push(Node { before, taken: node.taken, open });
        }
        self.open_on_best.retain(|&node| stays_open[node]);
        self.open_on_best.iter_mut().for_each(|node| *node = moved_to[*node]);
    }
}
