//! Where each machine's time has gone, from one epoch of a journal to the next.

use std::collections::BTreeMap;

use crate::model::{Hours, Name, Span, Time};
use crate::process::{Availability, State, Station, Usage};

#[derive(Default)]
pub(super) struct Account {
    /// In the plant file, when it was first seen.
    pub position: usize,
    pub work_centre: Option<Name>,
    pub open: Span,
    /// Its `down` counts only open hours.
    pub usage: Usage,
    pub good: u64,
    pub scrap: u64,
    /// By reason: how long, and how often.
    pub downtime: BTreeMap<Option<Name>, (Span, u64)>,
}

/// How a machine was when its account was last brought up to date.
struct Reading {
    at: Time,
    usage: Usage,
    hours: Option<Hours>,
    /// With the reason.
    down: Option<Option<Name>>,
    /// That breakdown has been counted.
    is_counted: bool,
}

fn down(station: &Station) -> Option<&Option<Name>> {
    if let Availability::Down { reason, .. } = &station.facts.availability { Some(reason) } else { None }
}

#[derive(Default)]
pub(super) struct Accounts {
    pub by_machine: BTreeMap<Name, Account>,
    /// For the machines of the plant in force.
    readings: Vec<Reading>,
}

impl Accounts {
    /// At the beginning, and for a changed plant.
    pub fn open(&mut self, state: &State, at: Time) {
        let plant = state.plant();
        let was_down = |id: &Name| self.by_machine.get(id).is_some_and(|it| !it.downtime.is_empty());
        let read = |(station, machine): (&Station, &crate::model::Machine)| {
            let (usage, hours, down) = (station.usage(at), station.hours.clone(), down(station).cloned());
            Reading { at, usage, hours, is_counted: down.is_some() && was_down(&machine.id), down }
        };
        self.readings = state.stations().iter().zip(&plant.machines).map(read).collect();
        for machine in &plant.spec.machines {
            let position = self.by_machine.len();
            let account =
                self.by_machine.entry(machine.id.clone()).or_insert(Account { position, ..Account::default() });
            account.work_centre.clone_from(&machine.work_centre);
        }
    }

    /// For all machines, or only for those that have gone down or come back.
    pub fn settle(&mut self, state: &State, at: Time, all: bool) {
        for ((station, machine), reading) in
            state.stations().iter().zip(&state.plant().machines).zip(&mut self.readings)
        {
            let has_changed = down(station) != reading.down.as_ref();
            let Some(account) = (all || has_changed).then(|| self.by_machine.get_mut(&machine.id)).flatten() else {
                continue;
            };
            let open = reading.hours.as_ref().map_or(at - reading.at, |hours| hours.open_time(reading.at, at));
            let usage = station.usage(at);
            account.open += open;
            account.usage.working += usage.working - reading.usage.working;
            account.usage.setup += usage.setup - reading.usage.setup;
            if let Some(reason) = &reading.down {
                account.usage.down += open;
                let (time, count) = account.downtime.entry(reason.clone()).or_default();
                (*time, *count) = (*time + open, *count + u64::from(!reading.is_counted));
            }
            *reading = Reading {
                at,
                usage,
                hours: station.hours.clone(),
                down: down(station).cloned(),
                is_counted: !has_changed,
            };
        }
    }
}
