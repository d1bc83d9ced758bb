//! Brings a vehicle's order into line with its stops: sends, repeats, updates and cancels.

use super::chart::Chart;
use super::outlet::{InstantAction, Order, Outlet};
use super::state::{Progress, State};
use super::stops::{Action, Stop, Stops, is_ours};
use crate::bus::adapter::Edge;
use crate::model::buses::vda5050::Edition;
use crate::model::{Place, Span, Time};

pub(super) const RESEND: Span = Span::from_seconds(2);
/// For an instant action to take effect.
const PATIENCE: Span = Span::from_seconds(30);
const MOST_REJECTIONS: u32 = 3;
/// A state lists every action of its order, so an order has to end some time.
const MOST_UPDATES: u32 = 15;
/// A vehicle of version 3 is told to forget its instant actions once it lists so many that have ended.
const MOST_ENDED_INSTANT_ACTIONS: usize = 8;

/// For one look at the vehicle.
pub(super) struct VehicleContext<'a> {
    pub state: &'a State,
    /// It is sent no order meanwhile.
    pub is_held_up: bool,
    pub stops: &'a Stops,
    pub chart: &'a Chart,
    pub outlet: &'a mut Outlet,
    pub edge: &'a mut Edge,
}

pub(super) enum Next {
    /// Only a state or an assignment can change anything.
    Listen,
    WakeAt(Time),
    /// The vehicle stands still, and will not do its released stops.
    Refuse(String),
}

/// The order for the released stops.
struct Sent {
    order: Order,
    last_stop: String,
    is_echoed: bool,
    /// A state has come since. One from before cannot reject it.
    is_answered: bool,
    rejections: u32,
    /// Until it is echoed, when to send it again. After that, when to believe that the vehicle has dropped it.
    due: Option<Time>,
}

impl Sent {
    fn is_shown_by(&self, state: &State) -> bool {
        (state.order_id(), state.order_update_id) == (&self.order.id, self.order.update_id)
    }

    fn has_reached_its_end(&self, state: &State) -> bool {
        let end = self.order.course.base.last().map(|node| (&*node.id, self.order.base_end()));
        self.is_shown_by(state)
            && state.base_end().is_none()
            && end == Some((state.last_node_id(), state.last_node_sequence_id))
    }
}

/// An instant action whose effect is awaited.
struct Request {
    action: InstantAction,
    resend_at: Time,
    give_up_at: Time,
}

impl Request {
    fn new(kind: &'static str, now: Time) -> Request {
        Request { action: InstantAction::new(kind, now), resend_at: now, give_up_at: now + PATIENCE }
    }

    /// Sends it until the state lists it. None once it has timed out.
    fn pursue(&mut self, context: &mut VehicleContext<'_>) -> Option<Next> {
        let now = context.edge.now;
        if now >= self.give_up_at {
            return None;
        }
        if context.state.progress(&self.action.id).is_some() {
            self.resend_at = self.give_up_at;
        } else if now >= self.resend_at {
            if context.state.takes(self.action.kind) {
                context.outlet.send_instant_action(&self.action, context.edge);
            }
            self.resend_at = now + RESEND;
        }
        Some(Next::WakeAt(self.resend_at.min(self.give_up_at)))
    }
}

#[derive(Default)]
pub(super) struct OrderSync {
    sent: Option<Sent>,
    cancelling: Option<Request>,
    unplugging: Option<Request>,
    /// An order that is over for us, whatever the vehicle still shows of it.
    cancelled: Option<String>,
    /// A withdrawn order may have reached it, although no state has shown that.
    may_have_stray_order: bool,
    refuses_edges_of_no_length: bool,
    cleared_at: Option<Time>,
}

impl OrderSync {
    pub fn note_state(&mut self) {
        self.sent.iter_mut().for_each(|sent| sent.is_answered = true);
    }

    /// For a vehicle that may have been deaf to our requests until now.
    pub fn start_over(&mut self) {
        (self.cancelling, self.unplugging, self.cancelled) = (None, None, None);
    }

    /// Whether it has reached the last released node of the order that it was sent for this stop.
    pub fn has_arrived(&self, state: &State, stops: &Stops) -> bool {
        self.sent.as_ref().zip(stops.base().last()).is_some_and(|(sent, stop)| {
            sent.last_stop == stop.id && !sent.order.is_partial && sent.has_reached_its_end(state)
        })
    }

    pub fn synchronise(&mut self, context: &mut VehicleContext<'_>) -> Next {
        let (state, base) = (context.state, context.stops.base());
        let withdrawn = self.sent.take_if(|sent| base.last().is_none_or(|stop| stop.id != sent.last_stop));
        self.may_have_stray_order |=
            withdrawn.is_some_and(|it| !it.is_echoed && !it.is_shown_by(state) && it.rejections == 0);
        self.cancelled.take_if(|id| id != state.order_id());
        if let Some(sent) = self.sent.as_mut().filter(|sent| !sent.is_echoed && sent.is_shown_by(state)) {
            (sent.is_echoed, sent.due) = (true, None);
        }
        if self.may_have_stray_order && self.cancelling.is_none() {
            return self.cancel(context);
        }
        if let Some(next) = self.await_cancel(context) {
            return next;
        }
        self.clear_instant_actions(context);
        self.sent.take_if(|sent| sent.order.is_partial && sent.has_reached_its_end(state));
        let is_at_work = self.cancelled.is_none() && state.is_at_work();
        if let Some(failed) = base.iter().find(|stop| stop.progress(state) == Some(Progress::Failed)) {
            // Its other stops must not be given away while it may still do them.
            return match is_at_work {
                true => self.cancel(context),
                false => Next::Refuse(format!("the action of stop {} has failed", failed.id)),
            };
        }
        if self.is_under_way(state, base) {
            self.sent.iter_mut().for_each(|sent| (sent.is_echoed, sent.due) = (true, None));
            return Next::Listen;
        }
        let has_horizon = self.cancelled.is_none() && state.has_nodes();
        let is_in_the_way = match is_ours(state.order_id()) {
            true => is_at_work || (has_horizon && context.stops.is_empty()),
            false => (is_at_work || has_horizon) && !base.is_empty(),
        };
        match base.first() {
            _ if is_in_the_way => self.cancel(context),
            Some(_) if context.is_held_up => Next::Listen,
            Some(_) if self.sent.is_some() => self.follow_up(context),
            Some(first) => self.send(first, has_horizon, context),
            None => {
                self.unplugging = None;
                Next::Listen
            }
        }
    }

    /// Whether the vehicle has the released stops. The state alone tells that, and so it does after a restart.
    fn is_under_way(&self, state: &State, base: &[Stop]) -> bool {
        let is_heading_there = |end: &str| {
            self.sent.as_ref().is_some_and(|sent| sent.is_shown_by(state))
                || base.first().is_some_and(|stop| stop.action_id().is_none() && stop.node_id() == end)
        };
        let only_drives = self.cancelled.is_none() && is_ours(state.order_id()) && !state.has_open_actions();
        base.iter().any(|stop| stop.progress(state).is_some())
            || (only_drives && state.base_end().is_some_and(is_heading_there))
    }

    fn cancel(&mut self, context: &mut VehicleContext<'_>) -> Next {
        self.sent = None;
        let request = self.cancelling.insert(Request::new("cancelOrder", context.edge.now));
        request.pursue(context).unwrap_or(Next::Listen)
    }

    /// Not while a request waits to see itself listed.
    fn clear_instant_actions(&mut self, context: &mut VehicleContext<'_>) {
        let (now, kind) = (context.edge.now, "clearInstantActions");
        if context.outlet.spec.edition() == Some(Edition::V3_0)
            && context.state.ended_instant_actions() >= MOST_ENDED_INSTANT_ACTIONS
            && context.state.takes(kind)
            && self.unplugging.is_none()
            && self.cleared_at.is_none_or(|at| at + PATIENCE <= now)
        {
            context.outlet.send_instant_action(&InstantAction::new(kind, now), context.edge);
            self.cleared_at = Some(now);
        }
    }

    /// None if no cancel is under way any more.
    fn await_cancel(&mut self, context: &mut VehicleContext<'_>) -> Option<Next> {
        let (request, state) = (self.cancelling.as_mut()?, context.state);
        let is_unanswered = self.may_have_stray_order && !state.has_heard_cancel(&request.action.id);
        if is_unanswered
            || state.has_nodes()
            || state.has_open_actions()
            || state.progress(&request.action.id) == Some(Progress::Open)
        {
            match request.pursue(context) {
                Some(next) => return Some(next),
                None => tracing::warn!(topic = context.outlet.spec.topic, "the vehicle has ignored `cancelOrder`"),
            }
        }
        (self.cancelling, self.cancelled, self.may_have_stray_order) = (None, Some(state.order_id().into()), false);
        None
    }

    /// A vehicle with a horizon waits at its last node for an update. Any other gets a new order.
    fn send(&mut self, first: &Stop, has_horizon: bool, context: &mut VehicleContext<'_>) -> Next {
        let (state, chart, base, now) = (context.state, context.chart, context.stops.base(), context.edge.now);
        if state.is_charging()
            && let Some(next) = self.unplugging.get_or_insert_with(|| Request::new("stopCharging", now)).pursue(context)
        {
            return next;
        }
        self.unplugging = None;
        let (id, update_id, sequence_id, from) = match chart.location(state.last_node_id()) {
            _ if !has_horizon => (first.order_id(state), 0, 0, chart.origin(state)),
            Some(node) => {
                let update_id = state.order_update_id.saturating_add(1);
                (state.order_id().into(), update_id, state.last_node_sequence_id, Some(Place::from(node).into()))
            }
            None => return self.cancel(context),
        };
        let Some(mut course) = chart.course(from, first, context.stops.horizon()) else {
            return Next::Refuse("no way leads from where it is to its stop".into());
        };
        // An update's first node cannot have actions, as it is an old one. An order's is reached from afar.
        match (course.base.len(), self.refuses_edges_of_no_length) {
            (1, false) => course.base.extend_from_within(..),
            (1, true) if has_horizon => return self.cancel(context),
            _ => {}
        }
        let is_partial = context.outlet.most_nodes.is_some_and(|most| course.cut_to(most));
        // From 3.0 on an update must repeat its first node's actions, which a restart would make us forget.
        let has_actions = !is_partial && base.iter().any(|stop| !matches!(stop.action, Action::Visit))
            || course.base.last().and_then(|end| chart.node(end)).is_some_and(|it| !it.actions.is_empty());
        if update_id >= MOST_UPDATES || has_actions && context.outlet.spec.edition() == Some(Edition::V3_0) {
            course.horizon.clear();
        }
        let map = context.outlet.spec.map.clone().unwrap_or_else(|| state.map().into());
        let order = Order { id, update_id, sequence_id, map, course, is_partial };
        context.outlet.send_order(&order, base, chart, context.edge);
        let last_stop = base.last().unwrap_or(first).id.clone();
        self.sent = Some(Sent {
            order,
            last_stop,
            is_echoed: false,
            is_answered: false,
            rejections: 0,
            due: Some(now + RESEND),
        });
        Next::WakeAt(now + RESEND)
    }

    /// For an order that has been sent, and that the vehicle is not working on.
    fn follow_up(&mut self, context: &mut VehicleContext<'_>) -> Next {
        let (Some(sent), now) = (&mut self.sent, context.edge.now) else { return Next::Listen };
        let due = *sent.due.get_or_insert(now + RESEND);
        if now < due {
            return Next::WakeAt(due);
        }
        if sent.is_echoed {
            return Next::Refuse(format!("it has dropped order {} unfinished", sent.order.id));
        }
        if let Some(words) =
            context.state.rejection_of(&sent.order.id, sent.order.update_id).filter(|_| sent.is_answered)
        {
            if sent.order.has_edge_of_no_length() {
                (self.sent, self.refuses_edges_of_no_length) = (None, true);
                return self.synchronise(context);
            }
            sent.rejections += 1;
            match (sent.rejections, sent.order.update_id) {
                (..MOST_REJECTIONS, _) => {}
                (_, 0) => return Next::Refuse(format!("it rejects order {}: {words}", sent.order.id)),
                _ => return self.cancel(context),
            }
        }
        context.outlet.send_order(&sent.order, context.stops.base(), context.chart, context.edge);
        Next::WakeAt(*sent.due.insert(now + RESEND))
    }
}
