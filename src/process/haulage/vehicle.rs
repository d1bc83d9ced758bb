//! What is known of one vehicle, and what the passing of time does to it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Errand, RouteReason, Stop};
use crate::model::{Amount, Battery, LocationIx, Name, Place, Span, Time, Vehicle, VehicleIx};
use crate::process::marks::Mark;
use crate::process::watch::Timer;
use crate::process::{Alarm, Availability, Notice, State, Subject};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stock {
    pub amount: Amount,
    /// Where what is left goes back to.
    pub source: LocationIx,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct VehicleFacts {
    pub availability: Availability,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mark: Option<Mark>,
    /// Where it was last known to be.
    pub place: Place,
    /// In per cent: the last reading, less the driving since.
    pub battery: f64,
    /// Its last stop was a charge.
    pub has_charged: bool,
    pub stock: BTreeMap<Name, Stock>,
    /// The released stops come first.
    pub route: Vec<Stop>,
    pub released_stops: usize,
    pub purpose: RouteReason,
    /// When it set out for its first released stop, or else when it last had one.
    pub since: Time,
    /// When that stop should be done.
    pub expected_at: Time,
    pub waits_until: Option<Time>,
    /// It has refused so many stops in a row, and is given none before then.
    pub refusals: u32,
    pub paused_until: Time,
    pub last_heard: Time,
    pub is_lost: bool,
    pub alarm: Option<(Alarm, Time)>,
    pub distance: f64,
    pub visits: u64,
    pub takeovers: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Driving {
    Unheard,
    Down,
    Busy,
    Charging,
    Idle,
}

impl Driving {
    pub const ALL: [Driving; 5] = [Driving::Unheard, Driving::Down, Driving::Busy, Driving::Charging, Driving::Idle];

    pub fn name(self) -> &'static str {
        match self {
            Driving::Unheard => "unheard",
            Driving::Down => "down",
            Driving::Busy => "busy",
            Driving::Charging => "charging",
            Driving::Idle => "idle",
        }
    }
}

impl VehicleFacts {
    pub(super) fn new(vehicle: &Vehicle, now: Time) -> VehicleFacts {
        VehicleFacts { place: vehicle.first_location.into(), battery: Battery::FULL, since: now, ..Default::default() }
    }

    pub fn errands(&self) -> impl DoubleEndedIterator<Item = &Errand> + ExactSizeIterator + Clone {
        self.route.iter().map(|stop| &stop.errand)
    }

    pub fn released(&self) -> impl Iterator<Item = &Errand> {
        self.errands().take(self.released_stops)
    }

    pub fn unreleased(&self) -> impl Iterator<Item = &Errand> + Clone {
        self.errands().skip(self.released_stops)
    }

    /// The released stops, and the moves of parts that follow them. Deliveries are planned from there on.
    pub fn committed_stops(&self) -> usize {
        self.released_stops + self.unreleased().take_while(|errand| errand.moves_piece()).count()
    }

    pub fn is_down(&self) -> bool {
        matches!(self.availability, Availability::Down { .. })
    }

    /// Whether new work may count on it.
    pub fn is_dependable(&self, now: Time) -> bool {
        self.availability == Availability::Up && self.alarm.is_none() && self.paused_until <= now
    }

    pub fn activity(&self) -> Driving {
        match (&self.availability, self.released().next()) {
            (Availability::Unheard, _) => Driving::Unheard,
            (Availability::Down { .. }, _) => Driving::Down,
            (_, Some(errand)) if errand.action == super::Action::Charge => Driving::Charging,
            (_, Some(_)) => Driving::Busy,
            (_, None) => Driving::Idle,
        }
    }

    pub fn stock_of(&self, goods: &str) -> Amount {
        self.stock.get(goods).map_or(Amount::ZERO, |stock| stock.amount)
    }
}

impl State {
    /// All that is on it.
    pub fn burden(&self, vehicle: VehicleIx) -> Amount {
        let loads = self.aboard(vehicle).iter().filter_map(|at| self.loads().get(at)).map(|load| load.size);
        loads.chain(self.vehicles()[vehicle].stock.values().map(|stock| stock.amount)).sum()
    }

    /// Whether nothing can have changed for a vehicle since it was told to wait. Only foresight knows that.
    pub fn is_sure_to_wait(&self, vehicle: VehicleIx) -> bool {
        self.is_foreseen
            && self.vehicles()[vehicle].waits_until.is_some_and(|instant| instant > self.now)
            && self.plant.vehicles[vehicle].battery.is_none()
            && !self.plant.moves_pieces()
            && !self.haulage.earlier_routes.contains_key(&vehicle)
    }

    /// Leaves a vehicle without a released stop, to be considered again by `until`.
    pub fn hold(&mut self, vehicle: VehicleIx, until: Option<Time>) {
        self.haulage.vehicles[vehicle].waits_until = until;
        self.watch_vehicle(vehicle);
    }

    pub(in crate::process) fn wake_vehicle(&mut self, vehicle: VehicleIx) {
        let facts = &mut self.haulage.vehicles[vehicle];
        let has_paused = facts.paused_until != Time(0) && facts.paused_until <= self.now;
        if has_paused {
            facts.paused_until = Time(0);
            self.changed(Subject::Fleet);
        }

        self.watch_vehicle(vehicle);
    }

    /// Brings a vehicle's alarm and timer up to date with its facts.
    pub(in crate::process) fn watch_vehicle(&mut self, vehicle: VehicleIx) {
        let (now, alarms) = (self.now, self.plant.spec.alarms);
        let facts = &mut self.haulage.vehicles[vehicle];
        let is_watched = facts.availability == Availability::Up && !self.is_foreseen;
        // Travel has no upper bound of its own, and traffic holds vehicles up, so the grace is the trip once more.
        let grace = alarms.overrun_grace.unwrap_or((facts.expected_at - facts.since).max(Span::from_seconds(10)));
        let overrun_at = (is_watched && facts.released_stops > 0).then(|| facts.expected_at + grace + Span(1));
        let silence = if facts.is_lost { Some(Span::ZERO) } else { alarms.silence };
        let silent_at = silence.filter(|_| is_watched).map(|limit| facts.last_heard + limit);
        let alarm = Alarm::first_due(silent_at, overrun_at, now);
        let unmarked_at = facts.mark.as_ref().and(facts.availability.down_until());
        let instants = [facts.waits_until, Some(facts.paused_until), overrun_at, silent_at, unmarked_at];
        let wake_at = instants.into_iter().flatten().filter(|&instant| instant > now).min();

        if std::mem::replace(&mut facts.alarm, alarm) != alarm {
            self.notices.push(Notice::AlarmChanged);
            self.waiting.changed(Subject::Fleet);
        }
        if facts.released_stops == 0 {
            self.waiting.changed(Subject::Traffic);
        }
        let earlier = std::mem::replace(&mut self.haulage.wake_at[vehicle], wake_at);
        self.reset_timer(Timer::Vehicle(vehicle), earlier, wake_at);
    }

    /// Cuts the vehicles loose from the plant: one with an alarm does nothing more.
    pub(in crate::process) fn foresee_vehicles(&mut self) {
        for vehicle in 0..self.haulage.vehicles.len() {
            let facts = &mut self.haulage.vehicles[vehicle];
            if facts.alarm.is_some() {
                facts.availability = Availability::Unheard;
            }
            self.watch_vehicle(vehicle);
        }
    }
}
