//! What a route is made of. The journal stores these types.

use serde::{Deserialize, Serialize};

use super::LoadRef;
use crate::model::{Amount, Berth, LocationIx, Name, Place, Plant, Time, VehicleIx};

/// `from` is a broken vehicle that has what is to be picked.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Action {
    Pick {
        load: LoadRef,
        from: Option<VehicleIx>,
    },
    Drop(LoadRef),
    /// Interchangeable goods are taken into the vehicle's stock.
    Fill {
        goods: Name,
        amount: Amount,
        from: Option<VehicleIx>,
        not_before: Time,
    },
    /// What is left of them goes back.
    Return {
        goods: Name,
        amount: Amount,
    },
    /// To where something will soon be ready.
    Move,
    Charge,
    Park,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Errand {
    pub action: Action,
    pub place: Place,
    /// Of a pick or a drop of a vehicle with decks, once it is on a route.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub berth: Option<Berth>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stop {
    /// None until the end of the epoch that adds it, and in plans.
    pub id: Option<Name>,
    pub errand: Errand,
    /// The way there as it was when the stop was released.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub via: Vec<LocationIx>,
    /// Of a released drop at a location with a calendar: when the window that it is meant for opens, and closes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub window: Option<(Time, Option<Time>)>,
}

/// Why a route was last changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum RouteReason {
    #[default]
    Idle,
    Insertion,
    Rescue,
    Criterion,
    Plan,
    Charge,
}

impl RouteReason {
    pub fn words(self) -> &'static str {
        match self {
            RouteReason::Idle => "it has nothing to carry",
            RouteReason::Insertion => "these deliveries add least to its route",
            RouteReason::Rescue => "it takes over work of a broken vehicle, at the least route change cost",
            RouteReason::Criterion => "this move does most for the machines, for the driving that it takes",
            RouteReason::Plan => "it keeps to the plan",
            RouteReason::Charge => "its battery is too low for what comes next",
        }
    }
}

impl Action {
    /// As on the bus.
    pub fn name(&self) -> &'static str {
        match self {
            Action::Pick { .. } | Action::Fill { .. } => "pick",
            Action::Drop(_) | Action::Return { .. } => "drop",
            Action::Move => "move",
            Action::Charge => "charge",
            Action::Park => "park",
        }
    }

    pub fn at(self, place: impl Into<Place>) -> Errand {
        Errand { action: self, place: place.into(), berth: None }
    }
}

impl Errand {
    pub fn load(&self) -> Option<LoadRef> {
        match self.action {
            Action::Pick { load, .. } | Action::Drop(load) => Some(load),
            _ => None,
        }
    }

    pub fn moves_piece(&self) -> bool {
        self.load().is_some_and(LoadRef::is_piece)
    }

    pub fn source_vehicle(&self) -> Option<VehicleIx> {
        match self.action {
            Action::Pick { from, .. } | Action::Fill { from, .. } => from,
            _ => None,
        }
    }

    /// Whether all that it points to exists. One read from a file may point anywhere.
    pub fn fits(&self, plant: &Plant) -> bool {
        self.place.location < plant.layout.locations.len()
            && self.source_vehicle().is_none_or(|vehicle| vehicle < plant.vehicles.len())
    }
}
