//! Which free vehicle moves which part. A choice stands only once a stop for it is released.

use std::collections::BTreeSet;

use crate::dispatch::{Plan, cheapest_matching};
use crate::model::{Amount, LocationIx, Objective, Place, Span, Time, VehicleIx};
use crate::process::{Action, Errand, Load, LoadRef, RouteReason, Stage, State, runs_low};

/// So many of the parts that are ready first are weighed.
const WEIGHED: usize = 32;
/// A vehicle waits for a part for at most so many typical durations.
const PATIENCE: f64 = 0.5;
/// A part rides along if the detour is at most this share of a trip of its own.
const RIDING_ALONG: f64 = 0.75;

/// The terms beside the time until the pick, each for a second.
const EMPTY_DRIVING: f64 = 0.5;
const EARLINESS: f64 = 0.3;
const WORK_LEFT: f64 = 0.3;
const SLACK: f64 = 0.3;
const AGE: f64 = 0.05;
/// In seconds, and more than the other terms come to.
const EXPEDITED: f64 = 1e7;

/// What a vehicle that has been given no part is to keep in mind.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Expectation {
    /// Its next part in the plan will be made there.
    pub planned_at: Option<LocationIx>,
    pub review_at: Option<Time>,
}

struct Chooser<'a> {
    state: &'a State,
    plan: Option<&'a Plan>,
}

/// Whether the vehicle could carry the load from where it is to where it is needed.
pub(super) fn can_carry(state: &State, vehicle: VehicleIx, load: &Load) -> bool {
    let (described, roads, from) = (&state.plant().vehicles[vehicle], state.roads(), state.place_of(load));
    let Some(to) = load.to.map(Place::from) else { return false };
    let is_in_range = described.battery.is_none_or(|battery| {
        let to_charger = |place| roads.nearest(place, roads.layout().chargers.iter().copied()).map_or(0.0, |it| it.0);
        let facts = &state.vehicles()[vehicle];
        let can_charge = roads.nearest(facts.place, roads.layout().chargers.iter().copied()).is_some();
        to_charger(from) + roads.distance(from, to) + to_charger(to) <= battery.range
            && (can_charge || !runs_low(roads, &battery, (facts.battery, facts.place), [from, to].into_iter()))
    });
    let height = load.height.as_deref().and_then(|id| state.plant().height_named(id).ok()).unwrap_or(0);
    described.takes(load.size, height, load.goods.is_some())
        && roads.connects(state.vehicles()[vehicle].place, from)
        && roads.connects(from, to)
        && is_in_range
}

/// Puts the chosen moves at the front of the routes.
pub(super) fn choose(state: &mut State, plan: Option<&Plan>) -> Vec<Expectation> {
    let count = state.vehicles().len();
    let mut expectations = vec![Expectation::default(); count];
    if !state.plant().moves_pieces() {
        return expectations;
    }
    for vehicle in 0..count {
        give_up_parts(state, vehicle);
        route_own_parts(state, vehicle);
    }
    let moves = Chooser { state, plan }.moves(&mut expectations);
    for (vehicle, errands, purpose) in moves {
        let deliveries = state.vehicles()[vehicle].unreleased().filter(|errand| !errand.moves_piece());
        state.reroute(vehicle, errands.into_iter().chain(deliveries.cloned()).collect(), purpose);
    }
    expectations
}

/// A vehicle that cannot be counted on keeps only what it has, or has been sent for.
fn give_up_parts(state: &mut State, vehicle: VehicleIx) {
    let facts = &state.vehicles()[vehicle];
    if !facts.is_dependable(state.now()) {
        let stays = |errand: &&Errand| errand.load().is_none_or(|at| !at.is_piece() || state.is_under_way(at));
        state.reroute(vehicle, facts.unreleased().filter(stays).cloned().collect(), facts.purpose);
    }
}

/// For a vehicle that still has parts on it after a repair or a refusal.
fn route_own_parts(state: &mut State, vehicle: VehicleIx) {
    let facts = &state.vehicles()[vehicle];
    let own = state.aboard(vehicle).iter().filter(|at| at.is_piece() && !facts.is_down() && state.is_unrouted(**at));
    let drops: Vec<Errand> = own.filter_map(|&at| Some(Action::Drop(at).at(state.loads().get(&at)?.to?))).collect();
    if !drops.is_empty() {
        state.reroute(vehicle, drops.into_iter().chain(facts.unreleased().cloned()).collect(), RouteReason::Criterion);
    }
}

impl<'a> Chooser<'a> {
    fn moves(&self, expectations: &mut [Expectation]) -> Vec<(VehicleIx, Vec<Errand>, RouteReason)> {
        let (state, now) = (self.state, self.state.now());
        let is_free = |&vehicle: &VehicleIx| {
            let facts = &state.vehicles()[vehicle];
            facts.released_stops == 0 && facts.is_dependable(now) && state.burden(vehicle) == Amount::ZERO
        };
        let (free, mut moves) = (Vec::from_iter((0..state.vehicles().len()).filter(is_free)), Vec::new());
        let revocable = free.iter().flat_map(|&it| state.vehicles()[it].errands()).filter_map(Errand::load);
        let open: BTreeSet<LoadRef> = revocable.filter(|at| at.is_piece()).collect();

        let expedited = self.expedited(&open);
        let (mut choosers, mut awaited) = (Vec::new(), Vec::new());
        for &vehicle in &free {
            let is_called = |(_, load): &(LoadRef, &Load)| load.is_ready(now) && can_carry(state, vehicle, load);
            match self.planned(vehicle, &open).filter(|_| !expedited.iter().any(is_called)) {
                Some((at, Some(load)))
                    if self.is_its_turn(vehicle, at, load) && self.leave_at(vehicle, load) <= now =>
                {
                    moves.push((vehicle, self.trip(at, load), RouteReason::Plan));
                }
                planned => {
                    choosers.push(vehicle);
                    awaited.push(planned);
                }
            }
        }
        if choosers.is_empty() {
            return moves;
        }
        let mut parts = self.unplanned(&open, &choosers, expedited);
        let rows: Vec<Vec<(usize, f64)>> =
            choosers.iter().zip(&awaited).map(|(&it, planned)| self.offers(it, &parts, planned.is_some())).collect();
        let picks: Vec<Option<usize>> =
            cheapest_matching(&rows, parts.len()).into_iter().zip(&rows).map(|(it, row)| Some(row[it?].0)).collect();
        let chosen: Vec<_> = picks.iter().map(|pick| pick.map(|column| parts[column])).collect();
        parts.retain(|(at, _)| !chosen.iter().flatten().any(|(taken, _)| taken == at));

        let mut soonest = None::<(Time, VehicleIx)>;
        for ((vehicle, part), planned) in choosers.into_iter().zip(chosen).zip(awaited) {
            moves.push(match (part, planned) {
                (Some((at, load)), _) => {
                    (vehicle, self.with_riders(vehicle, self.trip(at, load), &mut parts), RouteReason::Criterion)
                }
                (None, Some((at, Some(load)))) if self.is_its_turn(vehicle, at, load) => {
                    (vehicle, self.trip(at, load), RouteReason::Plan)
                }
                (None, planned) => {
                    expectations[vehicle].planned_at = planned.and_then(|(at, _)| self.planned_origin(at));
                    (vehicle, Vec::new(), state.vehicles()[vehicle].purpose)
                }
            });
            let comes_into_view = parts.iter().map(|(_, load)| self.leave_at(vehicle, load) - self.patience());
            let first = comes_into_view.filter(|&instant| instant > now).min().map(|instant| (instant, vehicle));
            soonest = soonest.into_iter().chain(first.filter(|_| part.is_none())).min();
        }
        soonest.into_iter().for_each(|(instant, vehicle)| expectations[vehicle].review_at = Some(instant));
        moves
    }

    /// The next part of the vehicle's plan. It has no load as long as its making has not begun.
    fn planned(&self, vehicle: VehicleIx, revocable: &BTreeSet<LoadRef>) -> Option<(LoadRef, Option<&'a Load>)> {
        let state = self.state;
        self.plan?.hauls(vehicle).iter().find_map(|&at| match state.loads().get(&at) {
            Some(load) => {
                let is_open = state.is_unrouted(at) || revocable.contains(&at);
                (is_open && self.keeper(at, load) == Some(vehicle)).then_some((at, Some(load)))
            }
            None => self.planned_origin(at).map(|_| (at, None)),
        })
    }

    fn planned_origin(&self, at: LoadRef) -> Option<LocationIx> {
        let task = self.state.task(at.task()?).filter(|task| task.task.stage.is_unstarted())?;
        let maker = task.predecessors().nth(at.input?.1).filter(|maker| maker.task.stage.is_unstarted())?;
        self.state.plant().machines[self.plan?.machine_of(maker.at)?].location
    }

    /// The vehicle that the plan keeps this part for.
    fn keeper(&self, at: LoadRef, load: &Load) -> Option<VehicleIx> {
        let (state, vehicle) = (self.state, self.plan?.vehicle_of(at)?);
        let is_able = state.vehicles().get(vehicle)?.is_dependable(state.now()) && can_carry(state, vehicle, load);
        (is_able && !self.is_expedited(at) && !self.is_on_working_vehicle(load)).then_some(vehicle)
    }

    fn is_on_working_vehicle(&self, load: &Load) -> bool {
        load.vehicle().is_some_and(|vehicle| !self.state.vehicles()[vehicle].is_down())
    }

    /// Not if it is being made on a machine that is silent or overrun.
    fn will_come(&self, part: LoadRef) -> bool {
        let maker = part.task().and_then(|task| self.state.task(task)?.predecessors().nth(part.input?.1));
        !matches!(maker.map(|it| it.task.stage), Some(Stage::Running(machine)) if self.state.end_of_run(machine).is_none())
    }

    fn is_expedited(&self, at: LoadRef) -> bool {
        self.state.overrides().expedited.contains(&at.order)
    }

    /// The open parts of expedited orders, which no plan keeps for any vehicle.
    fn expedited(&self, revocable: &BTreeSet<LoadRef>) -> Vec<(LoadRef, &'a Load)> {
        let state = self.state;
        let is_open = |&(at, load): &(LoadRef, &Load)| {
            at.is_piece() && (state.is_unrouted(at) || revocable.contains(&at)) && !self.is_on_working_vehicle(load)
        };
        let loads = state.overrides().expedited.iter().flat_map(|&order| state.loads_of(order));
        loads.filter(is_open).take(WEIGHED).collect()
    }

    /// The expedited, and those that one of the choosers could take.
    fn unplanned(
        &self,
        revocable: &BTreeSet<LoadRef>,
        choosers: &[VehicleIx],
        expedited: Vec<(LoadRef, &'a Load)>,
    ) -> Vec<(LoadRef, &'a Load)> {
        let state = self.state;
        let if_open = |at: LoadRef| {
            let load = state.loads().get(&at).filter(|load| {
                self.keeper(at, load).is_none() && !self.is_on_working_vehicle(load) && self.will_come(at)
            })?;
            choosers.iter().any(|&vehicle| can_carry(state, vehicle, load)).then_some((at, load))
        };
        let mut parts: Vec<_> = state.unrouted_pieces().filter_map(if_open).take(WEIGHED).collect();
        parts.extend(revocable.iter().copied().filter_map(if_open));
        parts.extend(expedited);
        parts.sort_by_key(|&(at, load)| (!self.is_expedited(at), load.ready_at, at));
        parts.dedup_by_key(|&mut (at, _)| at);
        parts.truncate(WEIGHED);
        parts
    }

    fn approach(&self, vehicle: VehicleIx, load: &Load) -> Span {
        let distance = self.state.roads().distance(self.state.vehicles()[vehicle].place, self.state.place_of(load));
        self.state.plant().vehicles[vehicle].time_for(distance)
    }

    fn leave_at(&self, vehicle: VehicleIx, load: &Load) -> Time {
        load.ready_at - self.approach(vehicle, load)
    }

    fn patience(&self) -> Span {
        self.state.typical_duration().scaled(PATIENCE)
    }

    /// Parts and deliveries are served in the order in which they became ready, the expedited before the rest.
    fn is_its_turn(&self, vehicle: VehicleIx, part: LoadRef, load: &Load) -> bool {
        let state = self.state;
        let mut deliveries = state.vehicles()[vehicle].errands().filter_map(Errand::load).filter(|at| !at.is_piece());
        let Some((at, first)) = deliveries.next().and_then(|at| Some((at, state.loads().get(&at)?))) else {
            return true;
        };
        let rank = |at: LoadRef, it: &Load| (!(self.is_expedited(at) && it.is_ready(state.now())), it.ready_at);
        rank(part, load) < rank(at, first) && (load.is_ready(state.now()) || first.ready_at > state.now())
    }

    /// A vehicle that waits for its plan takes only what is ready.
    fn offers(&self, vehicle: VehicleIx, parts: &[(LoadRef, &Load)], has_plan: bool) -> Vec<(usize, f64)> {
        let (state, now) = (self.state, self.state.now());
        let suits = |at: LoadRef, load: &Load| {
            let is_soon = !has_plan && self.leave_at(vehicle, load) <= now + self.patience();
            (is_soon || load.is_ready(now)) && self.is_its_turn(vehicle, at, load) && can_carry(state, vehicle, load)
        };
        let suitable = parts.iter().enumerate().filter(|&(_, &(at, load))| suits(at, load));
        suitable.filter_map(|(column, &(at, load))| Some((column, self.criterion(vehicle, at, load)?))).collect()
    }

    /// In seconds, and lower is better.
    fn criterion(&self, vehicle: VehicleIx, at: LoadRef, load: &Load) -> Option<f64> {
        let (state, now, described) = (self.state, self.state.now(), &self.state.plant().vehicles[vehicle]);
        let (task, facts) = (state.task(at.task()?)?, &state.vehicles()[vehicle]);
        let ends = [state.place_of(load), load.to?.into()];
        let charging =
            described.battery.filter(|it| runs_low(state.roads(), it, (facts.battery, facts.place), ends.into_iter()));
        let approach = self.approach(vehicle, load) + charging.map_or(Span::ZERO, |it| it.time_to_fill(facts.battery));
        let pick = (now + approach).max(load.ready_at);
        let drop = pick + described.time_for(state.roads().distance(ends[0], ends[1]));
        let runs_dry =
            task.ways().map(|way| &state.stations()[way.machine]).filter_map(|it| Some(it.free_at(now)? + it.backlog));
        let typical = state.typical_duration().seconds();
        let earliness =
            runs_dry.min().map_or(f64::INFINITY, |instant| (instant - drop).seconds()).clamp(0.0, 4.0 * typical);

        let (terms, work_left) = (&task.order.terms, task.work_left().seconds());
        let slack = |due: Option<Time>| {
            let most = 16.0 * typical;
            due.map_or(most, |due| ((due - drop).seconds() - work_left).clamp(0.0, most))
        };
        let by_objective = match state.plant().spec.objective {
            Objective::Makespan | Objective::IdleTime | Objective::Cost => -WORK_LEFT * work_left,
            Objective::FlowTime => WORK_LEFT * work_left / terms.priority.max(0.1),
            Objective::Tardiness => SLACK * slack(terms.due) / terms.priority.max(0.1),
        };
        let by_deadline = if state.has_open_deadlines() { slack(terms.deadline) } else { 0.0 };
        let age = (now - load.ready_at).seconds().max(0.0);
        let driving = (pick - now).seconds() + EMPTY_DRIVING * approach.seconds();
        let haste = if terms.expedited { EXPEDITED } else { 0.0 };
        Some(driving + EARLINESS * earliness + by_objective + by_deadline - AGE * age - haste)
    }

    fn trip(&self, at: LoadRef, load: &Load) -> Vec<Errand> {
        let pick = Action::Pick { load: at, from: load.vehicle() }.at(self.state.place_of(load));
        load.to.map(|to| vec![pick, Action::Drop(at).at(to)]).unwrap_or_default()
    }

    /// Adds ready parts that are on the way, and takes them out of `parts`. All are aboard at once, at some point.
    fn with_riders(
        &self,
        vehicle: VehicleIx,
        mut errands: Vec<Errand>,
        parts: &mut Vec<(LoadRef, &Load)>,
    ) -> Vec<Errand> {
        let (state, start) = (self.state, self.state.vehicles()[vehicle].place);
        let length = |errands: &[Errand]| {
            let legs = errands
                .iter()
                .scan(start, |here, it| Some(state.roads().distance(std::mem::replace(here, it.place), it.place)));
            legs.sum::<f64>()
        };
        let first = errands.first().and_then(Errand::load).and_then(|at| state.loads().get(&at));
        // These detours know no loading order, so decks take one part at a time.
        let first = first.filter(|_| state.plant().vehicles[vehicle].decks.is_none());
        let Some(first) = first.filter(|load| load.is_ready(state.now())) else { return errands };
        let mut room = state.plant().vehicles[vehicle].capacity - first.size;
        parts.retain(|&(at, load)| {
            if load.size > room || !load.is_ready(state.now()) || !can_carry(state, vehicle, load) {
                return true;
            }
            let Ok([pick, drop]) = <[Errand; 2]>::try_from(self.trip(at, load)) else { return true };
            let own_trip = 2.0 * state.roads().distance(pick.place, drop.place);
            let (picks, mut longer) = (errands.len() / 2, errands.clone());
            for (errand, positions) in [(drop, picks..=2 * picks), (pick, 0..=picks)] {
                let with = |position: usize| {
                    [&longer[..position], std::slice::from_ref(&errand), &longer[position..]].concat()
                };
                longer = positions.rev().map(with).min_by(|a, b| length(a).total_cmp(&length(b))).unwrap_or_default();
            }
            let rides = length(&longer) - length(&errands) <= RIDING_ALONG * own_trip;
            if rides {
                (errands, room) = (longer, room - load.size);
            }
            !rides
        });
        errands
    }
}
