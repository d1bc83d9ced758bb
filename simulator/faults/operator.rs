//! A restless operator.

use crate::random::Dice;
use crate::scenario::Scenario;
use crate::scenario::operator::{Episode, Equipment, Intervention};
use crate::scenario::revision::{Revision, Wish};

pub fn episodes(scenario: &Scenario, busy_period: i64) -> Vec<Episode> {
    // A mark with an `until` ends so late that no fault can keep it from arriving in time.
    let earliest_until = 5 * busy_period / 2;
    let (dice, shop) = (&mut Dice::new(scenario.key.of("operator")), &scenario.shop);
    let (mut planned, share) = (Vec::new(), dice.pick([0.0, 0.15, 0.5]));
    for (order, described) in scenario.orders.iter().enumerate() {
        let step = dice.below(described.routing.operations.len());
        let able = described.routing.operations.get(step).map(|operation| Vec::from_iter(shop.able(operation)));
        let machine = able.and_then(|able| able.get(dice.below(able.len())).copied());
        // A pin could cross with the update that takes its operation out.
        let may_go = |it: &Revision| it.order == order && matches!(it.wish, Wish::Toggle(toggled) if toggled == step);
        let machine = machine.filter(|_| !scenario.revisions.iter().any(may_go));
        let pin = machine.map(|machine| Intervention::Pin { order, step, machine });
        let interventions = [Intervention::Hold { order }, Intervention::Expedite { order }].into_iter().chain(pin);
        planned.extend(interventions.map(|it| (described.arrival, busy_period / 4, it)));
    }
    let equipment = (0..shop.machines.len()).map(Equipment::Machine);
    let equipment = equipment.chain((0..shop.vehicles.len()).map(Equipment::Vehicle));
    for equipment in equipment.chain((0..shop.resources.len()).map(Equipment::Resource)) {
        let until = dice.chance(0.2).then(|| earliest_until + dice.millis(0, busy_period));
        planned.push((0, busy_period, Intervention::Down { equipment, until }));
    }
    let take_backs = (0..shop.machines.len()).map(|machine| Intervention::TakeBack { machine, assignment: None });
    planned.extend(take_backs.chain([Intervention::Pause, Intervention::Pause]).map(|it| (0, busy_period, it)));
    let episode = |(from, within, intervention): (i64, i64, Intervention)| {
        let longest = dice.pick([20, busy_period / 2]);
        let (at, lasts) = (from + dice.millis(0, within), dice.millis(0, longest));
        dice.chance(share).then_some(Episode { at, lasts, intervention })
    };
    planned.into_iter().filter_map(episode).collect()
}
