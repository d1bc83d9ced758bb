//! A vehicle's assignment, and the ids that tie its stops to orders and actions.

use serde::Deserialize;

use super::state::{Progress, State};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Action {
    Pick,
    Drop,
    Charge,
    #[serde(other)]
    Visit,
}

#[derive(Debug, Deserialize)]
pub(super) struct Stop {
    #[serde(rename = "stop")]
    pub id: String,
    pub action: Action,
    pub quantity: Option<u32>,
    pub location: String,
    pub x: Option<f64>,
    pub y: Option<f64>,
    #[serde(default)]
    pub via: Vec<String>,
    released: bool,
}

/// Whether this id of an order or action was made from that of a stop.
pub(super) fn is_ours(id: &str) -> bool {
    id.starts_with("s-")
}

/// Whether this action is a pick or a drop, whose id is its stop's.
pub(super) fn is_handling(action_id: &str) -> bool {
    is_ours(action_id) && !action_id.contains('.')
}

impl Stop {
    pub fn action_id(&self) -> Option<String> {
        match self.action {
            Action::Pick | Action::Drop => Some(self.id.clone()),
            Action::Charge => Some(format!("{}.charge", self.id)),
            Action::Visit => None,
        }
    }

    /// None if it has no action, or the vehicle does not list it.
    pub fn progress(&self, state: &State) -> Option<Progress> {
        state.progress(&self.action_id()?)
    }

    pub fn point(&self) -> Option<[f64; 2]> {
        Some([self.x?, self.y?])
    }

    pub fn node_id(&self) -> String {
        if self.point().is_some() { format!("{}.place", self.id) } else { self.location.clone() }
    }

    /// For an order that begins with this stop. One with the id that the vehicle has would be taken for an update.
    pub fn order_id(&self, state: &State) -> String {
        let (stop, attempt) = state.order_id().split_once('.').unwrap_or((state.order_id(), "1"));
        match attempt.parse::<u32>() {
            Ok(attempt) if stop == self.id => format!("{stop}.{}", attempt.wrapping_add(1)),
            _ => self.id.clone(),
        }
    }
}

#[derive(Debug, Default, Deserialize)]
pub(super) struct Stops {
    stops: Vec<Stop>,
    /// How many have been reported as visited or given back. They stay until the engine's answer is durable.
    #[serde(skip)]
    closed: usize,
}

impl Stops {
    pub fn replace(&mut self, mut later: Stops) {
        let is_closed = |stop: &&Stop| self.stops[..self.closed].iter().any(|it| it.id == stop.id);
        later.closed = later.base().iter().take_while(is_closed).count();
        *self = later;
    }

    fn released(&self) -> usize {
        self.stops.iter().take_while(|stop| stop.released).count()
    }

    /// The released stops that are still to be done. They are all at one place.
    pub fn base(&self) -> &[Stop] {
        &self.stops[self.closed..self.released()]
    }

    pub fn horizon(&self) -> &[Stop] {
        &self.stops[self.released()..]
    }

    /// Whether it has something to drop that it is not yet to pick.
    pub fn has_load_aboard(&self) -> bool {
        let count = |action| self.stops[self.closed..].iter().filter(|stop| stop.action == action).count();
        count(Action::Drop) > count(Action::Pick)
    }

    pub fn is_empty(&self) -> bool {
        self.stops.is_empty()
    }

    pub fn close_first(&mut self) {
        self.closed = self.released().min(self.closed + 1);
    }

    pub fn close_all(&mut self) {
        self.closed = self.released();
    }
}
