//! Who waits on what. Whatever changes says so, and this alone knows whom that wakes.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::{State, TaskRef};
use crate::model::{MachineIx, Plant, ResourceIx, Span, Time};

/// A machine that would wait on more things than this waits on anything.
const MOST_SUBJECTS: usize = 16;
/// After an epoch whose budget ran out, the next comes so much later.
pub(crate) const NEXT_TURN: Span = Span(1);

/// Something that changes, and can be waited on. The journal stores these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Subject {
    /// Every epoch and every start. A choice by the criterion rests on the whole plant, and on the time.
    Anything,
    /// The next epoch, as this one had no budget left.
    Turn,
    /// The plan, the weights, the plant file, or an operator's word on an order. Everybody waits on it.
    Policy,
    /// Every machine and vehicle waits on it.
    Pause,
    /// Its facts or its queue. The machine itself always waits on it.
    Machine(MachineIx),
    /// Whether and when others can count on it.
    Availability(MachineIx),
    Task(TaskRef),
    Resource(ResourceIx),
    /// Which parts are on the machines without a buffer.
    Occupancy,
    /// Any load, or any vehicle that stands.
    Traffic,
    /// The parts that this task needs.
    Parts(TaskRef),
    /// Which deliveries there are, or which vehicles have room for them.
    Deliveries,
    /// Which vehicles and paths can be counted on.
    Fleet,
    /// Who is free to attend work.
    People,
    /// The machines of the work centre that begins with this one, and the longest waits that they have to keep.
    Centre(MachineIx),
}

/// Why a machine was left idle, beside its own facts and queue.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Awaited {
    /// In order.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    on: Vec<Subject>,
    /// Work that is not ready yet.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kept_for: Option<TaskRef>,
    /// Ready work for which it gathers shared resources.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reserved: Option<TaskRef>,
}

impl Awaited {
    pub fn is_nothing(&self) -> bool {
        *self == Awaited::default()
    }

    pub fn includes(&self, subject: Subject) -> bool {
        self.on.contains(&subject)
    }
}

/// An idle machine's part of a decision, unless that is a start.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Wait {
    pub until: Option<Time>,
    pub awaited: Awaited,
}

impl Wait {
    pub fn on(subject: Subject, until: Option<Time>) -> Wait {
        Wait { until, awaited: Awaited { on: vec![subject], ..Awaited::default() } }
    }

    pub fn also_on(&mut self, subject: Subject) {
        let on = &mut self.awaited.on;
        match on.binary_search(&subject) {
            _ if on.first() == Some(&Subject::Anything) => {}
            Ok(_) => {}
            Err(position) if subject != Subject::Anything && on.len() < MOST_SUBJECTS => on.insert(position, subject),
            Err(_) => *on = vec![Subject::Anything],
        }
    }

    pub fn at_most_until(&mut self, instant: Time) {
        self.until = Some(self.until.map_or(instant, |until| until.min(instant)));
    }
}

/// What has to be decided again. It is empty between epochs.
#[derive(Clone, Debug, Default)]
pub(crate) struct Woken {
    pub machines: BTreeSet<MachineIx>,
    /// Where these tasks are to be done, and all from that one on.
    pub sites: BTreeSet<TaskRef>,
    pub sites_from: Option<TaskRef>,
    /// The routes of deliveries.
    pub routes: bool,
    /// What each vehicle does next.
    pub vehicles: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Waiting {
    /// Derived from the machines' facts.
    registered: BTreeSet<(Subject, MachineIx)>,
    pub woken: Woken,
    machines: usize,
    moves_pieces: bool,
}

impl Waiting {
    pub fn new(plant: &Plant) -> Waiting {
        let (registered, woken) = Default::default();
        Waiting { registered, woken, machines: plant.machines.len(), moves_pieces: plant.moves_pieces() }
    }

    pub fn changed(&mut self, subject: Subject) {
        let woken = &mut self.woken;
        match subject {
            Subject::Machine(machine) => _ = woken.machines.insert(machine),
            Subject::Policy | Subject::Pause => {
                woken.machines.extend(0..self.machines);
                woken.vehicles = true;
            }
            Subject::Traffic => woken.vehicles = true,
            Subject::Deliveries | Subject::Fleet => (woken.routes, woken.vehicles) = (true, true),
            Subject::Parts(task) => woken.sites.extend(self.moves_pieces.then_some(task)),
            // Vehicles choose among parts by a criterion too.
            Subject::Anything => woken.vehicles |= self.moves_pieces,
            _ => {}
        }
        if self.moves_pieces && matches!(subject, Subject::Policy | Subject::Availability(_) | Subject::Fleet) {
            woken.sites_from = Some(TaskRef { order: 0, index: 0 });
        }
        woken.machines.extend(waiting_on(&self.registered, subject));
    }

    pub fn register(&mut self, machine: MachineIx, before: &Awaited, now: &Awaited) {
        before.on.iter().for_each(|&subject| _ = self.registered.remove(&(subject, machine)));
        self.registered.extend(now.on.iter().map(|&subject| (subject, machine)));
    }
}

fn waiting_on(registered: &BTreeSet<(Subject, MachineIx)>, subject: Subject) -> impl Iterator<Item = MachineIx> {
    registered.range((subject, 0)..=(subject, MachineIx::MAX)).map(|&(_, machine)| machine)
}

impl State {
    pub fn changed(&mut self, subject: Subject) {
        self.waiting.changed(subject);
    }

    /// What a choice that rests on this machine and its like waits on. It needs an instant too, unless that is anything.
    pub fn around(&self, machine: MachineIx) -> Subject {
        self.plant.machines[machine].neighbourhood.map_or(Subject::Anything, Subject::Centre)
    }

    /// For an epoch whose inputs have been applied. One that only goes on with what the last had no budget for does not
    /// wake those again that were asked then, or a large plant would never come to rest.
    pub fn begin_turn(&mut self, has_inputs: bool) {
        let awaits_turn = |&machine: &MachineIx| self.stations[machine].facts.awaited.includes(Subject::Turn);
        if has_inputs || !self.has_work_left_over() || !self.waiting.woken.machines.iter().all(awaits_turn) {
            self.changed(Subject::Anything);
        }
        self.changed(Subject::Turn);
    }

    /// Whether the last epoch ran out of budget.
    pub fn has_work_left_over(&self) -> bool {
        waiting_on(&self.waiting.registered, Subject::Turn).next().is_some() || self.fleet_wait().is_for_turn()
    }

    pub fn woken(&self) -> &Woken {
        &self.waiting.woken
    }

    /// For those who decide, and take from it what they have dealt with.
    pub fn woken_mut(&mut self) -> &mut Woken {
        &mut self.waiting.woken
    }

    pub fn take_woken_machines(&mut self) -> BTreeSet<MachineIx> {
        std::mem::take(&mut self.waiting.woken.machines)
    }

    pub fn wait_of(&self, machine: MachineIx) -> Wait {
        let facts = &self.stations[machine].facts;
        Wait { until: facts.waits_until, awaited: facts.awaited.clone() }
    }

    /// Leaves an idle machine so, and returns how it has waited until now.
    pub fn wait(&mut self, machine: MachineIx, Wait { until, awaited }: Wait) -> Wait {
        let facts = &mut self.stations[machine].facts;
        let before = Wait {
            until: std::mem::replace(&mut facts.waits_until, until),
            awaited: std::mem::replace(&mut facts.awaited, awaited),
        };
        if before.awaited != facts.awaited {
            self.waiting.register(machine, &before.awaited, &facts.awaited);
            self.constraints.sharing.note_reservation(machine, facts.awaited.reserved);
        }
        if before.until != until {
            self.review_timer(machine);
        }
        before
    }
}
