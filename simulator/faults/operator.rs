//! A restless operator.

use super::plant::BUSY_PERIOD;
use crate::random::Dice;
use crate::scenario::Scenario;
use crate::scenario::operator::{Episode, Equipment, Intervention};

/// A mark with an `until` ends so late that no fault can keep it from arriving in time.
const EARLIEST_UNTIL: i64 = 5 * BUSY_PERIOD / 2;

pub fn episodes(scenario: &Scenario) -> Vec<Episode> {
    let (dice, shop) = (&mut Dice::new(scenario.key.of("operator")), &scenario.shop);
    let (mut planned, share) = (Vec::new(), dice.pick([0.0, 0.15, 0.5]));
    for (order, described) in scenario.orders.iter().enumerate() {
        let step = dice.below(described.routing.operations.len());
        let able = described.routing.operations.get(step).map(|operation| &operation.on);
        let machine = able.and_then(|able| shop.machine(able.keys().nth(dice.below(able.len()))?).ok());
        let pin = machine.map(|machine| Intervention::Pin { order, step, machine });
        let interventions = [Intervention::Hold { order }, Intervention::Expedite { order }].into_iter().chain(pin);
        planned.extend(interventions.map(|it| (described.arrival, BUSY_PERIOD / 4, it)));
    }
    let equipment = (0..shop.machines.len()).map(Equipment::Machine);
    let equipment = equipment.chain((0..shop.vehicles.len()).map(Equipment::Vehicle));
    for equipment in equipment.chain((0..shop.resources.len()).map(Equipment::Resource)) {
        let until = dice.chance(0.2).then(|| EARLIEST_UNTIL + dice.millis(0, BUSY_PERIOD));
        planned.push((0, BUSY_PERIOD, Intervention::Down { equipment, until }));
    }
    let take_backs = (0..shop.machines.len()).map(|machine| Intervention::TakeBack { machine, assignment: None });
    planned.extend(take_backs.chain([Intervention::Pause, Intervention::Pause]).map(|it| (0, BUSY_PERIOD, it)));
    let episode = |(from, within, intervention): (i64, i64, Intervention)| {
        let longest = dice.pick([20, BUSY_PERIOD / 2]);
        let (at, lasts) = (from + dice.millis(0, within), dice.millis(0, longest));
        dice.chance(share).then_some(Episode { at, lasts, intervention })
    };
    planned.into_iter().filter_map(episode).collect()
}

/// What it is counted as.
pub fn tally_name(intervention: &Intervention) -> &'static str {
    match intervention {
        Intervention::Hold { .. } => "operator_holds",
        Intervention::Expedite { .. } => "operator_expedites",
        Intervention::Pin { .. } => "operator_pins",
        Intervention::TakeBack { .. } => "operator_take_backs",
        Intervention::Down { equipment: Equipment::Machine(_), .. } => "operator_machines_down",
        Intervention::Down { equipment: Equipment::Vehicle(_), .. } => "operator_vehicles_down",
        Intervention::Down { equipment: Equipment::Resource(_), .. } => "operator_resources_down",
        Intervention::Pause => "operator_pauses",
    }
}
