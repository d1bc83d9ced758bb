//! Random breakdowns of machines.

use serde::Deserialize;

use super::Scenario;
use super::settings::{Breakdown, Settings};
use crate::shop::Shop;
use crate::time::{Millis, Range};

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Failures {
    /// The mean time from a machine's repair to its next failure.
    pub every: Millis,
    pub repair: Range,
    /// Whether repair times are exponential, with the middle of `repair` as their mean.
    #[serde(default)]
    pub exponential: bool,
    /// Whether `down` says when the machine will be back.
    #[serde(default)]
    pub stated: bool,
    /// Machines and work centres.
    pub machines: Option<Vec<String>>,
}

/// How machines fail, each rule with those that it is for. Of two for one machine, the first counts.
pub fn rules(settings: &Settings, shop: &Shop) -> Result<Vec<Failures>, String> {
    let mut rules = Vec::new();
    for (id, failures) in &settings.machines {
        let place = format!("machines.{id}");
        if failures.machines.is_some() {
            return Err(format!("{place}: `machines` belongs in [failures]"));
        }
        shop.queue(id).map_err(|cause| format!("{place}: {cause}"))?;
        let rule = (place, Failures { machines: Some(vec![id.clone()]), ..failures.clone() });
        rules.insert(if shop.machine(id).is_ok() { 0 } else { rules.len() }, rule);
    }
    rules.extend(settings.failures.clone().map(|failures| ("failures".to_owned(), failures)));
    for (place, failures) in &rules {
        for id in failures.machines.iter().flatten() {
            shop.queue(id).map_err(|cause| format!("{place}.machines: {cause}"))?;
        }
        if failures.every.0 == 0 {
            return Err(format!("{place}.every: the time between failures cannot be zero"));
        }
    }
    Ok(rules.into_iter().map(|(_, failures)| failures).collect())
}

impl Scenario {
    /// A machine's nth random failure, which comes some time after the repair of the one before.
    pub fn failure(&self, machine: usize, nth: usize, repaired: i64) -> Option<Breakdown> {
        let machine = &self.shop.machines[machine];
        let is_named = |listed: &Vec<String>| listed.iter().any(|id| machine.answers_to(id));
        let failures = self.failures.iter().find(|failures| failures.machines.as_ref().is_none_or(is_named))?;
        let key = self.key.of("failure").of(&machine.id).nth(nth);
        let at = repaired.saturating_add(key.of("uptime").exponential(failures.every.0 as f64).ceil() as i64);
        let repair = match failures.exponential {
            true => key.of("repair").exponential(failures.repair.at(0.5)),
            false => failures.repair.at(key.of("repair").unit()),
        };
        Some(Breakdown::new(&machine.id, at, repair.round() as i64, failures.stated))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_machine_fails_by_its_own_table_or_else_by_that_of_its_centre_or_the_plant() {
        let plant = "name = 'p'\nmachines = [{id = 'x', work_centre = 'c'}, {id = 'y', work_centre = 'c'}, {id = 'z'}]";
        let settings = "failures = {every = '1h', repair = '1s'}
            machines = {c = {every = '1h', repair = '2s'}, y = {every = '1h', repair = '3s'}}";
        let shop = Shop::parse(plant).unwrap();
        let failures = rules(&Settings::parse(settings).unwrap(), &shop).unwrap();
        let scenario = Scenario { failures, ..Scenario::new(shop, 1, Vec::new()) };
        assert_eq!([0, 1, 2].map(|machine| scenario.failure(machine, 0, 0).unwrap().repair.0), [2000, 3000, 1000]);
    }
}
