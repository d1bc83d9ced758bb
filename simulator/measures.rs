//! What a run achieved, counted from what happened on the floor and not from what the dispatcher says.

use serde::Serialize;

use crate::scenario::Scenario;
use crate::time::{HOUR, spell_like};

#[derive(Clone, Copy, PartialEq)]
pub enum Activity {
    Setup,
    Work,
    Down,
}

pub struct Ledger<'a> {
    scenario: &'a Scenario,
    /// The Unix time at which plant time starts.
    origin: i64,
    spells: Vec<Spell>,
    endings: Vec<Option<Ending>>,
    drives: Vec<Drive>,
    /// When each pick from a broken vehicle was done.
    takeovers: Vec<i64>,
    /// When each lot came through an operation, and with how much scrap.
    finishes: Vec<(i64, usize)>,
    departures: Vec<i64>,
    exceeded_waits: Vec<i64>,
}

struct Drive {
    vehicle: usize,
    until: i64,
    distance: f64,
}

struct Spell {
    machine: usize,
    activity: Activity,
    from: i64,
    to: i64,
}

#[derive(Clone, Copy)]
enum Ending {
    Finished(i64),
    Cancelled(i64),
}

#[derive(Clone, Copy, Debug)]
pub enum Unit {
    Number,
    Seconds,
    Share,
}

#[derive(Clone, Copy, Debug)]
pub struct Measure {
    pub key: &'static str,
    pub unit: Unit,
    pub value: f64,
}

/// Always the same measures in the same order.
#[derive(Clone, Debug)]
pub struct Measures(pub Vec<Measure>);

fn ratio(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}

/// Unlike `sum`, never a negative zero.
fn total(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |sum, value| sum + value)
}

impl<'a> Ledger<'a> {
    pub fn new(scenario: &'a Scenario, origin: i64) -> Ledger<'a> {
        Ledger {
            scenario,
            origin,
            spells: Vec::new(),
            endings: vec![None; scenario.orders.len()],
            drives: Vec::new(),
            takeovers: Vec::new(),
            finishes: Vec::new(),
            departures: Vec::new(),
            exceeded_waits: Vec::new(),
        }
    }

    pub fn spent(&mut self, machine: usize, activity: Activity, from: i64, to: i64) {
        if to > from {
            self.spells.push(Spell { machine, activity, from, to });
        }
    }

    pub fn drove(&mut self, vehicle: usize, until: i64, distance: f64) {
        self.drives.push(Drive { vehicle, until, distance });
    }

    pub fn took_over(&mut self, at: i64) {
        self.takeovers.push(at);
    }

    pub fn worked(&mut self, at: i64, scrap: usize) {
        self.finishes.push((at, scrap));
    }

    pub fn departed(&mut self, at: i64) {
        self.departures.push(at);
    }

    pub fn exceeded_wait(&mut self, at: i64) {
        self.exceeded_waits.push(at);
    }

    pub fn finished(&mut self, order: usize, at: i64) {
        self.endings[order].get_or_insert(Ending::Finished(at));
    }

    pub fn cancelled(&mut self, order: usize, at: i64) {
        self.endings[order].get_or_insert(Ending::Cancelled(at));
    }

    pub fn ends(&self) -> impl Iterator<Item = Option<i64>> {
        self.endings.iter().map(|ending| if let Some(Ending::Finished(at)) = *ending { Some(at) } else { None })
    }

    pub fn measures(&self) -> Measures {
        let Scenario { orders, shop, warm_up, .. } = self.scenario;
        let finished = orders.iter().zip(&self.endings).filter_map(|(order, ending)| match ending {
            Some(Ending::Finished(at)) => Some((order, *at)),
            _ => None,
        });
        let work_ends = self.spells.iter().filter(|spell| spell.activity != Activity::Down).map(|spell| spell.to);
        let end = work_ends.chain(finished.clone().map(|(_, at)| at)).max().unwrap_or(0);
        let in_window = |from: i64, to: i64| (to.min(end) - from.max(*warm_up)).max(0) as f64;
        let window = in_window(0, end);
        let open = |machine| shop.hours(machine, self.origin).open_time(*warm_up, end) as f64;
        let capacity = total((0..shop.machines.len()).map(open));

        let spells = |activity| self.spells.iter().filter(move |spell| spell.activity == activity);
        let time = |activity| total(spells(activity).map(|spell| in_window(spell.from, spell.to)));
        let (work, setup, down) = (time(Activity::Work), time(Activity::Setup), time(Activity::Down));
        let mut released = vec![0; shop.machines.len()];
        for spell in self.spells.iter().filter(|spell| spell.activity != Activity::Down) {
            released[spell.machine] = spell.to.max(released[spell.machine]);
        }
        let spent_before_release = self.spells.iter().map(|it| in_window(it.from, it.to.min(released[it.machine])));
        let idle_with_heads = total(released.iter().map(|&at| in_window(0, at))) - total(spent_before_release);
        let cost_over_idle = total(self.spells.iter().map(|spell| {
            let rates = &shop.machines[spell.machine].cost;
            let rate = match spell.activity {
                Activity::Work => rates.working,
                Activity::Setup => rates.setup,
                Activity::Down => rates.idle,
            };
            (rate - rates.idle) * in_window(spell.from, spell.to)
        }));
        let cost =
            (cost_over_idle + window * total(shop.machines.iter().map(|machine| machine.cost.idle))) / HOUR as f64;

        let drives = self.drives.iter().filter(|drive| (*warm_up..=end).contains(&drive.until));
        let driving_cost = total(drives.clone().map(|drive| drive.distance * shop.vehicles[drive.vehicle].cost));

        let in_process = total(orders.iter().zip(&self.endings).map(|(order, ending)| match ending {
            Some(Ending::Finished(at) | Ending::Cancelled(at)) => in_window(order.release, *at),
            None => in_window(order.release, end),
        }));
        let output = finished.clone().filter(|(_, at)| at >= warm_up).count() as f64;
        let counted: Vec<_> = finished.filter(|(order, _)| order.release >= *warm_up).collect();
        let count = counted.len() as f64;
        let cycle_times = counted.iter().map(|(order, at)| (at - order.release) as f64);
        let tardiness =
            counted.iter().map(|(order, at)| order.due.map_or(0, |due| at.saturating_sub(due).max(0)) as f64);
        let weighted = total(tardiness.clone().zip(&counted).map(|(late, (order, _))| late * order.priority));
        let missed = counted.iter().filter(|(order, at)| order.deadline.is_some_and(|deadline| *at > deadline));

        let finishes = self.finishes.iter().filter(|(at, _)| at >= warm_up);
        let how_often = |instants: &[i64]| instants.iter().filter(|&at| at >= warm_up).count() as f64;

        let number = |key, value| Measure { key, unit: Unit::Number, value };
        let seconds = |key, millis: f64| Measure { key, unit: Unit::Seconds, value: millis / 1000.0 };
        let share = |key, part, whole| Measure { key, unit: Unit::Share, value: ratio(part, whole) };
        Measures(vec![
            number("finished_orders", count),
            seconds("makespan", end as f64),
            number("throughput_per_hour", ratio(output * HOUR as f64, window)),
            number("work_in_process", ratio(in_process, window)),
            seconds("mean_cycle_time", ratio(total(cycle_times), count)),
            share("utilisation", work, capacity.max(work + setup)),
            seconds("setup_time", setup),
            seconds("down_time", down),
            seconds("idle_time", (capacity - work - setup - down).max(0.0)),
            seconds("idle_time_with_heads", idle_with_heads),
            seconds("mean_tardiness", ratio(total(tardiness.clone()), count)),
            seconds("weighted_tardiness", weighted),
            share("late_share", tardiness.filter(|&late| late > 0.0).count() as f64, count),
            number("missed_deadlines", missed.count() as f64),
            number("cost", cost + driving_cost),
            number("distance", total(drives.map(|drive| drive.distance))),
            number("takeovers", how_often(&self.takeovers)),
            number("finished_operations", finishes.clone().count() as f64),
            number("scrap", total(finishes.map(|&(_, scrap)| scrap as f64))),
            number("departures", how_often(&self.departures)),
            number("exceeded_waits", how_often(&self.exceeded_waits)),
        ])
    }
}

impl Measure {
    pub fn label(&self) -> String {
        self.key.replace('_', " ")
    }

    /// A value of this measure, with the unit and precision that suit this one.
    pub fn spell(&self, value: f64) -> String {
        match self.unit {
            Unit::Seconds => spell_like(value * 1000.0, self.value * 1000.0),
            Unit::Share => format!("{:.1}%", value * 100.0),
            Unit::Number if value.fract() == 0.0 || self.value >= 1000.0 => format!("{value:.0}"),
            Unit::Number if self.value < 1.0 => format!("{value:.3}"),
            Unit::Number => format!("{value:.2}"),
        }
    }
}

impl Measures {
    pub fn rows(&self) -> Vec<Vec<String>> {
        self.0.iter().map(|measure| vec![measure.label(), measure.spell(measure.value)]).collect()
    }
}

impl Serialize for Measures {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|measure| (measure.key, measure.value)))
    }
}
