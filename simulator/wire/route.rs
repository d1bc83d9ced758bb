//! What a vehicle is told, and what it says.

use serde::{Deserialize, Deserializer};

use crate::layout::{Layout, Spot};

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
pub struct Route {
    pub stops: Vec<Stop>,
    pub reason: Option<Reason>,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default)]
pub struct Reason {
    pub summary: String,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Stop {
    #[serde(rename = "stop")]
    pub id: String,
    pub released: bool,
    #[serde(default)]
    pub via: Vec<String>,
    pub not_before: Option<String>,
    pub not_after: Option<String>,
    #[serde(flatten)]
    pub errand: Errand,
}

/// What a stop's id stands for.
#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Errand {
    pub action: Action,
    pub location: String,
    x: Option<f64>,
    y: Option<f64>,
    pub order: Option<String>,
    pub operation: Option<String>,
    /// From 1. The first lot is none, as it gets its number only once its order has a second.
    #[serde(default, deserialize_with = "later_lot")]
    pub piece: Option<usize>,
    pub made_by: Option<String>,
    pub goods: Option<String>,
    pub load: Option<f64>,
    /// The broken vehicle that a pick is from.
    #[serde(rename = "vehicle")]
    pub wreck: Option<String>,
    deck: Option<String>,
    slot: Option<usize>,
    #[serde(default)]
    blocks: Vec<Slot>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub struct Slot {
    pub deck: String,
    pub slot: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Action {
    Pick,
    Drop,
    Charge,
    #[serde(other)]
    Visit,
}

#[derive(Clone, Debug, PartialEq)]
pub enum VehicleNews {
    Ready,
    Position,
    Visited(String),
    Refused(String),
    Down { until: Option<i64> },
}

fn later_lot<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<usize>, D::Error> {
    Ok(Option::deserialize(deserializer)?.filter(|&piece| piece != 1))
}

impl Route {
    pub fn released(&self) -> impl Iterator<Item = &Stop> {
        self.stops.iter().take_while(|stop| stop.released)
    }
}

impl Stop {
    pub fn spot(&self, layout: &Layout) -> Result<Spot, String> {
        let Errand { location, x, y, .. } = &self.errand;
        Ok(Spot { location: layout.location(location)?, point: x.zip(*y).map(Into::into) })
    }

    pub fn way(&self, layout: &Layout) -> Result<Vec<usize>, String> {
        self.via.iter().map(|id| layout.location(id)).collect()
    }
}

impl Errand {
    /// All that its load takes.
    pub fn slots(&self) -> Vec<Slot> {
        let stands = self.deck.clone().zip(self.slot).map(|(deck, slot)| Slot { deck, slot });
        stands.into_iter().chain(self.blocks.iter().cloned()).collect()
    }

    /// As in `A` or `3 water`.
    pub fn cargo(&self) -> String {
        match (&self.order, &self.operation, &self.goods) {
            (Some(order), Some(operation), _) => format!("a part for {operation} of {order}"),
            (Some(order), None, _) => order.clone(),
            (None, _, Some(goods)) => format!("{} {goods}", self.load.unwrap_or_default()),
            (None, _, None) => "nothing".into(),
        }
    }

    pub fn describe(&self) -> String {
        match self.action {
            Action::Pick => format!("a pick of {} at `{}`", self.cargo(), self.location),
            Action::Drop => format!("a drop of {} at `{}`", self.cargo(), self.location),
            Action::Charge => format!("a charge at `{}`", self.location),
            Action::Visit => format!("a visit to `{}`", self.location),
        }
    }
}
