//! One vehicle: its connection, and what its latest state means for its stops.

use serde_json::json;

use super::chart::Chart;
use super::order_sync::{Next, OrderSync, RESEND, VehicleContext};
use super::outlet::{InstantAction, Outlet};
use super::reporter::Reporter;
use super::state::{Progress, State};
use super::stops::{Action, Stop, Stops, is_handling, is_ours};
use crate::bus::adapter::Edge;
use crate::model::buses::vda5050::VdaSpec;
use crate::model::{Span, Time, VehicleSpec};

/// In per cent. The rest takes a battery longest, and some never show 100.
const CHARGED: f64 = 95.0;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Link {
    Unheard,
    Present,
    /// With the instant at which that becomes a breakdown.
    Lost(Option<Time>),
}

pub(super) struct Vehicle {
    pub wake_at: Option<Time>,
    link: Link,
    stops: Stops,
    state: Option<State>,
    /// Whether no state can have been missed since that one. Nothing is commanded on an older one.
    is_state_current: bool,
    asked_at: Option<Time>,
    /// What the engine has been told since the vehicle was last lost.
    is_up: Option<bool>,
    /// Some vehicles steer without a position, and never claim to have one.
    was_localised: bool,
    /// The finished picks and drops in the state that the engine has been told of.
    visited: Vec<String>,
    order_sync: OrderSync,
    reporter: Reporter,
    outlet: Outlet,
}

impl Vehicle {
    pub fn new(described: &VehicleSpec, spec: &VdaSpec, silence: Option<Span>) -> Vehicle {
        Vehicle {
            wake_at: None,
            link: Link::Unheard,
            stops: Stops::default(),
            state: None,
            is_state_current: false,
            asked_at: None,
            is_up: None,
            was_localised: false,
            visited: Vec::new(),
            order_sync: OrderSync::default(),
            reporter: Reporter::new(described, silence),
            outlet: Outlet::new(spec.clone()),
        }
    }

    pub fn assign(&mut self, stops: Stops, chart: &Chart, edge: &mut Edge) {
        self.stops.replace(stops);
        self.advance(chart, edge);
    }

    /// A state shows that the vehicle is there, whatever `connection` says.
    pub fn hear_state(&mut self, mut state: State, chart: &Chart, edge: &mut Edge) {
        self.outlet.spec.map.iter().for_each(|map| state.keep_to_map(map));
        self.was_localised |= state.is_localised() == Some(true);
        (self.link, self.state, self.is_state_current) = (Link::Present, Some(state), true);
        self.order_sync.note_state();
        self.advance(chart, edge);
        if let Some(state) = &self.state {
            self.reporter.tell_changes(state, !self.stops.base().is_empty(), chart, edge);
        }
    }

    pub fn limit_orders(&mut self, most_nodes: Option<usize>) {
        self.outlet.most_nodes = most_nodes;
    }

    pub fn hear_connection(&mut self, is_online: bool, chart: &Chart, edge: &mut Edge) {
        if is_online {
            if std::mem::replace(&mut self.link, Link::Present) != Link::Present {
                self.reporter.tell(&json!({"type": "position"}), edge);
            }
            self.ask_for_state(edge);
        } else if !matches!(self.link, Link::Lost(_)) {
            // If it is declared down, this is where its load is to be fetched.
            if let Some(state) = &self.state {
                self.reporter.tell_with_sighting(json!({"type": "position"}), state, chart, edge);
            }
            self.reporter.tell(&json!({"type": "lost"}), edge);
            self.link = Link::Lost(self.outlet.spec.down_after.map(|patience| edge.now + patience));
            (self.is_up, self.is_state_current) = (None, false);
        }
        self.advance(chart, edge);
    }

    /// A vehicle at rest may otherwise say nothing for 30 s.
    pub fn ask_for_state(&mut self, edge: &mut Edge) {
        if self.state.as_ref().is_none_or(|state| state.takes("stateRequest")) {
            self.outlet.send_instant_action(&InstantAction::new("stateRequest", edge.now), edge);
        }
        (self.is_state_current, self.asked_at) = (false, Some(edge.now));
        if !matches!(self.link, Link::Lost(_)) {
            self.wake_at = Some(edge.now + RESEND);
        }
    }

    pub fn advance(&mut self, chart: &Chart, edge: &mut Edge) {
        self.wake_at = match self.link {
            Link::Lost(Some(limit)) if limit <= edge.now => {
                self.reporter.tell(&json!({"type": "down", "reason": "its connection is gone"}), edge);
                self.stops.close_all();
                self.link = Link::Lost(None);
                None
            }
            Link::Lost(limit) => limit,
            Link::Unheard if self.stops.base().is_empty() => None,
            _ if !self.is_state_current => {
                if self.asked_at.is_none_or(|at| at + RESEND <= edge.now) {
                    self.ask_for_state(edge);
                }
                self.asked_at.map(|at| at + RESEND)
            }
            _ => {
                let state = self.state.take();
                let wake_at = state.as_ref().and_then(|state| self.reconcile(state, chart, edge));
                self.state = state;
                wake_at
            }
        };
    }

    /// Returns when to look again. Commands leave after the sync of these events, so no order wipes a finished action
    /// from the state before the journal has it.
    fn reconcile(&mut self, state: &State, chart: &Chart, edge: &mut Edge) -> Option<Time> {
        self.report_visits(state, chart, edge);
        self.report_condition(state, chart, edge);
        let is_held_up = state.is_held_up() || self.standstill(state).is_some();
        let (stops, outlet) = (&self.stops, &mut self.outlet);
        let wake_at =
            match self.order_sync.synchronise(&mut VehicleContext { state, is_held_up, stops, chart, outlet, edge }) {
                Next::Listen => None,
                Next::WakeAt(instant) => Some(instant),
                Next::Refuse(cause) => {
                    tracing::warn!(topic = self.outlet.spec.topic, "the vehicle's stops are withdrawn, as {cause}");
                    let stop = self.stops.base().first().map(|stop| &stop.id);
                    self.reporter.tell_with_sighting(json!({"type": "refused", "stop": stop}), state, chart, edge);
                    self.stops.close_all();
                    self.order_sync.start_over();
                    None
                }
            };
        self.report_withdrawn_visits(state, chart, edge);
        wake_at
    }

    fn report_visits(&mut self, state: &State, chart: &Chart, edge: &mut Edge) {
        let has_arrived = self.order_sync.has_arrived(state, &self.stops);
        while let Some(stop) = self.stops.base().first().filter(|stop| self.is_done(stop, has_arrived, state, chart)) {
            if has_arrived {
                self.reporter.note_landing(state);
            }
            self.reporter.tell_with_sighting(json!({"type": "visited", "stop": stop.id}), state, chart, edge);
            self.visited.push(stop.id.clone());
            self.stops.close_first();
        }
    }

    fn is_done(&self, stop: &Stop, has_arrived: bool, state: &State, chart: &Chart) -> bool {
        let is_finished = |stop: &Stop| stop.progress(state) == Some(Progress::Finished);
        match stop.action {
            Action::Pick | Action::Drop => is_finished(stop),
            // The action is finished as soon as the charging has begun.
            Action::Charge => {
                is_finished(stop)
                    && (!state.is_charging()
                        || state
                            .battery()
                            .is_some_and(|level| level >= self.outlet.spec.charged.map_or(CHARGED, f64::from)))
            }
            Action::Visit => {
                let stands_there = || chart.whereabouts(state).is_some_and(|place| chart.is_at(place, stop));
                has_arrived
                    || self.stops.base().iter().any(is_finished)
                    || (state.base_end().is_none() && stands_there())
            }
        }
    }

    /// A vehicle may finish a pick or drop that has been taken from it. The engine knows whether that still counts.
    fn report_withdrawn_visits(&mut self, state: &State, chart: &Chart, edge: &mut Edge) {
        self.visited.retain(|id| state.progress(id).is_some());
        for id in state.finished_actions().filter(|id| is_handling(id)) {
            if !self.visited.iter().any(|it| it == id) && !self.stops.base().iter().any(|stop| stop.id == id) {
                self.reporter.tell_with_sighting(json!({"type": "visited", "stop": id}), state, chart, edge);
                self.visited.push(id.into());
            }
        }
    }

    /// Why it cannot set out for now.
    fn standstill(&self, state: &State) -> Option<&'static str> {
        let is_lost = state.is_localised() == Some(false) && (self.was_localised || state.last_node_id().is_empty());
        is_lost.then_some("it has lost its position").or(state.is_paused().then_some("it is paused"))
    }

    /// Only changes are reported, so that a `down` sent in its name stands while the vehicle goes on as before.
    fn report_condition(&mut self, state: &State, chart: &Chart, edge: &mut Edge) {
        // With an order or a load it is waited for, as it may well go on.
        let is_dispensable = self.is_up == Some(false) || !state.is_at_work() && !self.stops.has_load_aboard();
        let breakdown = state.breakdown().or_else(|| self.standstill(state).filter(|_| is_dispensable).map(Into::into));
        // It may yet finish a withdrawn pick or drop, which `ready` would bring it a second time.
        let is_winding_up = self.stops.base().is_empty() && is_ours(state.order_id()) && state.has_open_actions();
        if breakdown.is_none() && self.is_up != Some(true) && is_winding_up {
            return;
        }
        let has_changed = self.is_up.replace(breakdown.is_none()) != Some(breakdown.is_none());
        if has_changed {
            self.order_sync.start_over();
        }
        match breakdown {
            // It has stops if someone else has said `ready` in its name.
            Some(reason) if has_changed || !self.stops.base().is_empty() => {
                self.reporter.tell_with_sighting(json!({"type": "down", "reason": reason}), state, chart, edge);
                self.stops.close_all();
            }
            None if has_changed => self.reporter.tell_with_sighting(json!({"type": "ready"}), state, chart, edge),
            _ => {}
        }
    }
}
