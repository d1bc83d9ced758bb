//! The rules of work on a network: an edge is begun where finished edges lead, and machines travel through those only.

use std::collections::BTreeSet;

use super::Rule;
use crate::shop::Shop;
use crate::wire::{Directions, News};

pub struct Ground<'a> {
    shop: &'a Shop,
    finished: BTreeSet<&'a str>,
    /// The start, and the ends of the edges that machines have finished.
    visited: BTreeSet<&'a str>,
    machines: Vec<Whereabouts>,
}

#[derive(Clone)]
struct Whereabouts {
    /// Where the dispatcher may take the machine to be. None if it may have had an assignment that it never heard.
    places: Option<Vec<String>>,
    /// The nodes of its last assignment's route, and that assignment.
    course: Option<(Vec<String>, Directions)>,
}

impl<'a> Ground<'a> {
    pub fn new(shop: &'a Shop) -> Ground<'a> {
        let finished = shop.network.edges.iter().filter(|edge| edge.finished).map(|edge| edge.id.as_str());
        let at_start = Whereabouts { places: Some(vec![shop.network.start.clone()]), course: None };
        let visited = BTreeSet::from([shop.network.start.as_str()]);
        Ground { shop, finished: finished.collect(), visited, machines: vec![at_start; shop.machines.len()] }
    }

    pub fn reported(&mut self, machine: usize, news: &News, is_working: bool) {
        let whereabouts = &mut self.machines[machine];
        match (news, &whereabouts.course) {
            (News::Finished(_), Some((_, directions))) => {
                if let Ok(edge) = self.shop.network.edge(&directions.edge) {
                    self.finished.insert(&edge.id);
                    self.visited.extend([edge.from.as_str(), edge.to.as_str()]);
                }
                whereabouts.places = Some(vec![directions.to.clone()]);
            }
            (News::Down { .. }, course) => {
                whereabouts.places = course.as_ref().filter(|_| is_working).map(|(nodes, _)| nodes.clone());
            }
            _ => {}
        }
    }

    /// Judges a new assignment for `edge`. It is void if it may have crossed a `down`.
    pub fn assigned(
        &mut self,
        machine: usize,
        edge: &str,
        told: &Directions,
        is_void: bool,
    ) -> Result<(), (Rule, String)> {
        let Directions { from, to, route, .. } = told;
        if told.edge != edge || self.shop.network.edge(edge).ok().and_then(|edge| edge.beyond(from)) != Some(to) {
            return Err((Rule::Route, format!("edge `{edge}` does not lead from `{from}` to `{to}`")));
        }
        if !self.can_get_to(from) {
            return Err((Rule::EdgeClosed, format!("no finished edges lead to `{from}`")));
        }
        let mut nodes = vec![from.clone()];
        for id in route.iter().rev() {
            let here = &nodes[nodes.len() - 1];
            let passable = self.shop.network.edge(id).ok().filter(|_| self.finished.contains(id.as_str()));
            let before = passable.and_then(|edge| edge.beyond(here));
            nodes.push(
                before
                    .ok_or_else(|| (Rule::Route, format!("`{id}` is no finished edge that leads to `{here}`")))?
                    .into(),
            );
        }
        let (origin, whereabouts) = (nodes[nodes.len() - 1].clone(), &mut self.machines[machine]);
        let travels = self.shop.machines[machine].network.is_some_and(|speeds| speeds.travel_speed.is_some());
        if travels && !is_void && whereabouts.places.as_ref().is_some_and(|places| !places.contains(&origin)) {
            return Err((Rule::Route, format!("its route begins at `{origin}`, where it does not stand")));
        }
        *whereabouts = Whereabouts { places: (!is_void).then(|| vec![origin]), course: Some((nodes, told.clone())) };
        Ok(())
    }

    pub fn is_surely_open(&self, edge: &str) -> bool {
        self.shop
            .network
            .edge(edge)
            .is_ok_and(|edge| [&edge.from, &edge.to].iter().any(|it| self.visited.contains(it.as_str())))
    }

    fn can_get_to(&self, node: &str) -> bool {
        let mut reached = BTreeSet::from([self.shop.network.start.as_str()]);
        while !reached.contains(node) {
            let known = reached.len();
            for edge in self.shop.network.edges.iter().filter(|edge| self.finished.contains(edge.id.as_str())) {
                if reached.contains(edge.from.as_str()) || reached.contains(edge.to.as_str()) {
                    reached.extend([edge.from.as_str(), edge.to.as_str()]);
                }
            }
            if reached.len() == known {
                return false;
            }
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PLANT: &str = r#"name = "p"
        machines = [{ id = "m", network = { work_speed = 1, travel_speed = 10 } }]
        network = { start = "s", edges = [
            { id = "sa", from = "s", to = "a", length = 1, finished = true },
            { id = "ab", from = "a", to = "b", length = 1 },
            { id = "bc", from = "b", to = "c", length = 1 },
            { id = "sc", from = "s", to = "c", length = 1 },
        ] }"#;

    fn judge(ground: &mut Ground<'_>, edge: &str, from: &str, to: &str, route: &[&str]) -> Option<Rule> {
        let route = route.iter().map(|&id| id.into()).collect();
        let told = Directions { edge: edge.into(), from: from.into(), to: to.into(), route };
        ground.assigned(0, edge, &told, false).err().map(|(rule, _)| rule)
    }

    #[test]
    fn an_edge_must_be_open_and_its_route_whole() {
        let shop = Shop::parse(PLANT).unwrap();
        let ground = &mut Ground::new(&shop);
        assert_eq!(judge(ground, "bc", "b", "c", &["sa", "ab"]), Some(Rule::EdgeClosed));
        assert_eq!(judge(ground, "ab", "a", "c", &["sa"]), Some(Rule::Route));
        assert_eq!(judge(ground, "ab", "a", "b", &[]), Some(Rule::Route));
        assert_eq!(judge(ground, "ab", "a", "b", &["sa"]), None);
        ground.reported(0, &News::Finished("1".into()), true);
        assert_eq!(judge(ground, "sc", "s", "c", &["bc", "sc"]), Some(Rule::Route));
        assert_eq!(judge(ground, "sc", "s", "c", &["sa"]), Some(Rule::Route));
        assert_eq!(judge(ground, "sc", "s", "c", &["ab", "sa"]), None);
        ground.reported(0, &News::Down { until: None }, true);
        assert_eq!(judge(ground, "bc", "b", "c", &["ab"]), None);
    }
}
