//! What a forecast takes to become of equipment that is out of order. A plan counts on none of it.

use super::{Alarm, Availability, Outage, State};
use crate::model::Span;

impl State {
    /// Foresees, with every machine and resource coming back. `rest` tells how much longer an absence lasts that has
    /// lasted so long. Returns what it has assumed, in words.
    pub fn foresee_repairs(&mut self, rest: impl Fn(Span) -> Span) -> Vec<String> {
        let (now, plant, mut assumed) = (self.now, self.plant.clone(), Vec::new());
        let before = Vec::from_iter(self.stations.iter().map(|it| (it.facts.availability.clone(), it.facts.alarm)));
        let outages = self.constraints.sharing.outages.clone();
        self.foresee();
        for (machine, (availability, alarm)) in before.into_iter().enumerate() {
            let (facts, id) = (&self.stations[machine].facts, &plant.machines[machine].id);
            let (trouble, back_at) = match (availability, alarm, facts.run) {
                (Availability::Down { until: Some(until), .. }, ..) if until > now => (None, until),
                (Availability::Down { since, .. }, ..) => (Some("is down"), now + rest(now - since)),
                (Availability::Unheard, ..) => (Some("has not reported ready"), now + (now - facts.joined)),
                (_, Some((alarm, _)), Some(run)) => {
                    let trouble = if alarm == Alarm::Overrun { "has overrun" } else { "is silent" };
                    assumed.push(format!("{id} {trouble}, and is taken to finish at {}", run.nominal_end()));
                    (None, now)
                }
                (_, Some((_, since)), None) => (Some("is silent"), now + rest(now - since)),
                (Availability::Up, None, _) => continue,
            };
            let trouble = trouble.filter(|_| self.stations[machine].has_open_work());
            assumed.extend(trouble.map(|it| format!("{id} {it}, and is taken to work from {back_at}")));
            let facts = &mut self.stations[machine].facts;
            let down = Availability::Down { since: now, until: Some(back_at), reason: None };
            (facts.mark, facts.availability) = (None, if back_at > now { down } else { Availability::Up });
            self.watch(machine);
        }
        for (resource, Outage { until }) in outages {
            let (id, back_at) = (&plant.resources[resource].id, until.unwrap_or(now + rest(Span::ZERO)));
            assumed.extend(until.is_none().then(|| format!("{id} is down, and is taken to be back at {back_at}")));
            self.set_outage(resource, Some(Outage { until: Some(back_at) }));
        }
        assumed
    }
}
