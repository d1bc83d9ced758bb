//! A machine: its cost rates and its setups.

use std::collections::BTreeMap;

use super::{
    CostRates, Fault, Hours, Layout, LocationIx, MachineSpec, Name, NetworkSpeeds, OverBreaks, SetupSpec, Span,
    check_name, unknown,
};

/// A machine's position in its plant.
pub(crate) type MachineIx = usize;

#[derive(Clone, Debug)]
pub(crate) struct Machine {
    pub id: Name,
    pub location: Option<LocationIx>,
    pub cost: CostRates,
    pub first_family: Option<Name>,
    pub return_time: Span,
    pub network: Option<NetworkSpeeds>,
    pub speed: f64,
    /// None if it works around the clock.
    pub hours: Option<Hours>,
    pub over_breaks: OverBreaks,
    pub is_blocking: bool,
    pub is_manual: bool,
    pub batch: Option<u32>,
    /// The first of the machines next to it in its work centre that differ from it in nothing but their ids.
    pub first_twin: Option<MachineIx>,
    /// The first machine of its work centre, in a plant so large that it heeds only that centre while it waits.
    pub neighbourhood: Option<MachineIx>,
    /// Sorted by `from`, then `to`.
    setups: Vec<SetupSpec>,
}

impl Machine {
    pub(super) fn build(
        spec: &MachineSpec,
        layout: &Layout,
        calendars: &BTreeMap<Name, Hours>,
    ) -> Result<Machine, Fault> {
        check_name("machine id", &spec.id).map_err(|cause| Fault::at("id", cause))?;
        for (key, rate) in [("working", spec.cost.working), ("setup", spec.cost.setup), ("idle", spec.cost.idle)] {
            if !(0.0..=1e12).contains(&rate) {
                return Err(Fault::at(key, format!("a cost rate is from 0 to 1e12 an hour, not {rate}")).inside("cost"));
            }
        }
        if let Some(speeds) = spec.network {
            speeds.check().map_err(|fault| fault.inside("network"))?;
            if !spec.setups.is_empty() {
                return Err(Fault::at("setups", "a machine on the network has no setups but its travel"));
            }
        }
        for (index, setup) in spec.setups.iter().enumerate() {
            let cause = if setup.from.is_some() && setup.from == setup.to {
                "a setup leads from one family to another, and these two are the same"
            } else if spec.setups[..index]
                .iter()
                .any(|earlier| (&earlier.from, &earlier.to) == (&setup.from, &setup.to))
            {
                "this change of family is listed twice"
            } else {
                continue;
            };
            return Err(Fault::at(index, cause).inside("setups"));
        }
        match spec.batch {
            Some(0) => return Err(Fault::at("batch", "a batch is at least one piece")),
            Some(_) if spec.blocking || spec.network.is_some() => {
                return Err(Fault::at("batch", "a batch machine is not `blocking`, and not on a network"));
            }
            _ => {}
        }
        if spec.manual && (spec.network.is_some() || spec.sparkplug.is_some() || spec.topics.is_some()) {
            return Err(Fault::at(
                "manual",
                "a machine that is worked from its terminal has no `network`, `sparkplug` or `topics`",
            ));
        }
        let speed = spec.speed.unwrap_or(1.0);
        if !(1e-3..=1e3).contains(&speed) {
            return Err(Fault::at("speed", format!("a speed is a factor from 0.001 to 1000, not {speed}")));
        }
        let hours_of = |id: &Name| {
            calendars
                .get(id)
                .cloned()
                .ok_or_else(|| Fault::at("calendar", unknown("calendar", id, calendars.keys().map(|it| &**it))))
        };
        let mut setups = spec.setups.clone();
        setups.sort_by(|a, b| (&a.from, &a.to).cmp(&(&b.from, &b.to)));
        Ok(Machine {
            id: spec.id.clone(),
            location: spec.location.as_deref().map(|id| layout.location_at("location", id)).transpose()?,
            cost: spec.cost,
            first_family: spec.family.clone(),
            return_time: spec.return_time,
            network: spec.network,
            speed,
            hours: spec.calendar.as_ref().map(hours_of).transpose()?,
            over_breaks: spec.over_breaks,
            is_blocking: spec.blocking,
            is_manual: spec.manual,
            batch: spec.batch,
            first_twin: None,
            neighbourhood: None,
            setups,
        })
    }

    pub fn has_setups(&self) -> bool {
        !self.setups.is_empty()
    }

    /// The families that its setups mention. It treats all others alike.
    pub fn named_families(&self) -> impl Iterator<Item = &Name> {
        self.setups.iter().flat_map(|setup| setup.from.iter().chain(&setup.to))
    }

    /// Work without a family needs no setup, and neither does the first work of a machine set up for nothing.
    pub fn setup(&self, from: Option<&Name>, to: Option<&Name>) -> Span {
        let (Some(from), Some(to)) = (from, to) else { return Span::ZERO };
        if from == to {
            return Span::ZERO;
        }
        self.change_over(Some(from), Some(to))
    }

    /// Between two different families, by the most specific entry. None stands for a family that no entry names.
    pub fn change_over(&self, from: Option<&Name>, to: Option<&Name>) -> Span {
        let find = |key| self.setups.binary_search_by(|setup| (setup.from.as_ref(), setup.to.as_ref()).cmp(&key)).ok();
        let listed = [(from, to), (None, to), (from, None), (None, None)].into_iter().find_map(find);
        listed.map_or(Span::ZERO, |position| self.setups[position].time)
    }

    pub(super) fn longest_setup(&self) -> Span {
        self.setups.iter().map(|setup| setup.time).max().unwrap_or_default()
    }

    /// What a setup and the work after it cost beyond standing idle for as long.
    pub fn cost_over_idle(&self, setup: Span, work: Span) -> f64 {
        (self.cost.setup - self.cost.idle) * setup.hours() + (self.cost.working - self.cost.idle) * work.hours()
    }
}
