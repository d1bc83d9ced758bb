//! What the open work has that a search or a proof must allow for.

use super::State;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Feature {
    Shifts,
    Blocking,
    SharedResources,
    Overlaps,
    Setups,
    Holds,
    /// Vehicles move the parts between machines.
    Transport,
    Network,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Features(u32);

impl Features {
    pub const fn of(features: &[Feature]) -> Features {
        match features {
            [] => Features(0),
            [first, rest @ ..] => Features(1 << *first as u32 | Features::of(rest).0),
        }
    }

    pub fn has(self, feature: Feature) -> bool {
        Features::of(&[feature]).are_within(self)
    }

    pub fn are_within(self, others: Features) -> bool {
        self.0 & !others.0 == 0
    }
}

impl FromIterator<Feature> for Features {
    fn from_iter<I: IntoIterator<Item = Feature>>(features: I) -> Features {
        Features(features.into_iter().fold(0, |bits, feature| bits | Features::of(&[feature]).0))
    }
}

impl State {
    /// Of the work that is open now. It looks at every machine.
    pub fn features(&self) -> Features {
        let plant = &self.plant;
        let present = [
            (Feature::Shifts, self.has_hours),
            (Feature::Blocking, plant.has_blocking),
            (Feature::SharedResources, !self.in_use.is_empty()),
            (Feature::Overlaps, self.orders_with_overlaps > 0),
            (Feature::Setups, plant.machines.iter().any(|machine| machine.has_setups())),
            (Feature::Holds, !self.overrides.held.is_empty()),
            (Feature::Transport, plant.moves_pieces()),
            (Feature::Network, plant.has_network()),
        ];
        present.into_iter().filter_map(|(feature, is_present)| is_present.then_some(feature)).collect()
    }
}
