//! Which deliveries get a route now. The rest wait: for room, for a vehicle that can take them, or for their time.

use std::collections::BTreeSet;

use crate::dispatch::fleet::hauls::can_carry;
use crate::model::{Span, Time, VehicleIx, limits};
use crate::process::{Action, Load, LoadRef, State, VehicleFacts};

/// A vehicle without a route gets so many even if the others have taken all the room.
const FOR_IDLE_VEHICLE: usize = 16;
/// A load is routed so many times its approach and its trip before it can be moved.
const LEAD: f64 = 2.0;
/// Once so many lie too far ahead, the later ones are taken to as well.
const MOST_PUT_OFF: usize = 64;

pub(super) struct Admission {
    pub loads: Vec<LoadRef>,
    /// When one that lies too far ahead no longer does.
    pub next_at: Option<Time>,
}

struct Candidate<'a> {
    at: LoadRef,
    load: &'a Load,
    /// There and back, on the slowest vehicle.
    trip: Span,
    /// Setting out earlier would mean waiting for its release or its window.
    due: Time,
}

impl Admission {
    /// A vehicle waits for a load before it serves the rest of its route. So a load is put off while it lies further
    /// ahead than the work before it can last.
    pub fn of(state: &State) -> Admission {
        let (now, workers) = (state.now(), Workers::of(state));
        let drops = state.vehicles().iter().flat_map(|facts| facts.unreleased());
        let routed = drops.filter_map(|errand| if let Action::Drop(at) = errand.action { Some(at) } else { None });
        let mut loads = Vec::from_iter(routed.filter(|at| !at.is_piece()));
        let routed = loads.len();
        loads.extend(workers.takeable(limits::ROUTED_LOADS.saturating_sub(routed)));

        let candidates = Vec::from_iter(loads.iter().filter_map(|&at| workers.candidate(at)));
        // Routes in force are left as they are, unless new work could come to wait behind them.
        let has_new_work = candidates.iter().skip(routed).any(|it| it.due <= now);
        let (mut ahead, mut work) = (Vec::new(), Span::ZERO);
        for (position, candidate) in candidates.iter().enumerate() {
            let stays = position < routed && !has_new_work || candidate.load.vehicle().is_some();
            match candidate.due <= now || stays || state.is_promised(candidate.at) {
                true => work = (work + candidate.trip).min(Span::LONGEST),
                false => ahead.push(candidate),
            }
        }
        ahead.sort_by_key(|candidate| candidate.due);
        let (mut put_off, mut next_at) = (BTreeSet::new(), None::<Time>);
        for Candidate { at, load, trip, due } in ahead {
            let lead = if put_off.len() < MOST_PUT_OFF { workers.approach(load) + *trip } else { *trip }.scaled(LEAD);
            // A trip may wait for windows on its way, so all the work counts for those, and only a share for a release.
            let share = Span(work.0 / workers.vehicles.len().max(1) as i64);
            if *due - lead <= now + work && load.ready_at - lead <= now + share {
                work = (work + *trip).min(Span::LONGEST);
            } else {
                put_off.insert(*at);
                next_at = Some(next_at.unwrap_or(Time::NEVER).min(*due - lead)).filter(|&it| it != Time::NEVER);
            }
        }
        loads.retain(|at| !put_off.contains(at));
        Admission { loads, next_at }
    }
}

struct Workers<'a> {
    state: &'a State,
    vehicles: Vec<VehicleIx>,
    slowest: Option<VehicleIx>,
    longest_handling: Span,
}

impl<'a> Workers<'a> {
    fn of(state: &'a State) -> Workers<'a> {
        let (all, described) = (0..state.vehicles().len(), &state.plant().vehicles);
        Workers {
            state,
            vehicles: all.clone().filter(|&vehicle| state.vehicles()[vehicle].is_dependable(state.now())).collect(),
            slowest: all.max_by(|&a, &b| described[a].pace.total_cmp(&described[b].pace)),
            longest_handling: described.iter().map(|vehicle| vehicle.handling).max().unwrap_or_default(),
        }
    }

    fn can_take(&self, vehicle: VehicleIx, load: &Load) -> bool {
        let (state, place) = (self.state, self.state.vehicles()[vehicle].place);
        let is_served_by = |holder: &VehicleFacts| {
            load.goods.as_ref().is_some_and(|goods| holder.stock.contains_key(goods))
                && load.size <= state.plant().vehicles[vehicle].capacity
                && state.roads().connects(place, holder.place)
                && load.to.is_some_and(|to| state.roads().connects(holder.place, to.into()))
        };
        can_carry(state, vehicle, load) || load.goods.is_some() && state.vehicles().iter().any(is_served_by)
    }

    /// Of those without a route, in order. Only what can be moved now uses up the `room` for the rest.
    fn takeable(&self, room: usize) -> BTreeSet<LoadRef> {
        let state = self.state;
        let aboard = (0..state.vehicles().len()).flat_map(|vehicle| state.aboard(vehicle).iter().copied());
        let promised = state.vehicles().iter().flat_map(|facts| facts.released()).filter_map(|errand| errand.load());
        let expedited = state.overrides().expedited.iter().map(|&order| LoadRef::delivery(order));
        let pressing = aboard.chain(promised).chain(expedited);
        let mut chosen = BTreeSet::from_iter(pressing.filter(|at| state.unrouted_deliveries().contains(at)));

        let mut idle = Vec::from_iter(
            self.vehicles.iter().filter(|&&it| state.vehicles()[it].route.is_empty()).map(|&it| (it, 0)),
        );
        let (mut taken, mut later) = (0, Vec::new());
        for (at, load) in state.unrouted_deliveries().iter().filter_map(|&at| Some((at, state.loads().get(&at)?))) {
            if taken >= room && idle.is_empty() {
                break;
            }
            let has_way = load
                .to
                .is_some_and(|to| load.goods.is_some() || state.roads().connects(state.place_of(load), to.into()));
            if !has_way || !self.vehicles.iter().any(|&vehicle| self.can_take(vehicle, load)) {
                continue;
            }
            let due = load.ready_at.max(load.deliver_after);
            if due > state.now() {
                later.push((due, at));
                continue;
            }
            let for_idle =
                idle.iter_mut().find(|(vehicle, _)| self.can_take(*vehicle, load)).map(|(_, count)| *count += 1);
            idle.retain(|&(_, count)| count < FOR_IDLE_VEHICLE);
            if taken < room || for_idle.is_some() {
                chosen.insert(at);
                taken += 1;
            }
        }
        later.sort_unstable();
        chosen.extend(later.into_iter().take(room.saturating_sub(taken).max(idle.len())).map(|(_, at)| at));
        chosen
    }

    fn drive(&self, distance: f64) -> Span {
        let slowest = self.slowest.filter(|_| distance.is_finite());
        slowest.map_or(Span::ZERO, |vehicle| self.state.plant().vehicles[vehicle].time_for(distance))
    }

    fn approach(&self, load: &Load) -> Span {
        let (state, to) = (self.state, self.state.place_of(load));
        state
            .vehicles()
            .iter()
            .map(|facts| self.drive(state.roads().distance(facts.place, to)))
            .max()
            .unwrap_or_default()
    }

    fn candidate(&self, at: LoadRef) -> Option<Candidate<'a>> {
        let (state, load) = (self.state, self.state.loads().get(&at)?);
        let there = self.drive(state.roads().distance(state.place_of(load), load.to?.into())) + self.longest_handling;
        let opens_at = state.opens_at(&Action::Drop(at).at(load.to?), state.now().max(load.ready_at));
        Some(Candidate { at, load, trip: there + there + load.service, due: load.ready_at.max(opens_at - there) })
    }
}
