//! The state as people read it, in `/api/state` and `replay --until`.

use serde::Deserialize;
use serde_json::{Value, json};

use super::{AlarmPayload, Assignment, Engine};
use crate::dispatch::fleet;
use crate::dispatch::why_waiting;
use crate::model::{MachineIx, Resource, Time};
use crate::process::{Alarm, Availability, Order, OrderNo, Stage, State, TaskView};

const SHOWN_PLANNED: usize = 20;

/// Which open orders to show, oldest first.
#[derive(Clone, Debug, Deserialize)]
#[serde(default)]
pub(crate) struct OrderFilter {
    pub order: Option<String>,
    pub offset: usize,
    pub limit: usize,
    /// Each with its routing, and the pieces at each operation.
    pub detailed: bool,
}

impl OrderFilter {
    pub fn wants_details(&self) -> bool {
        self.detailed || self.order.is_some()
    }
}

impl Default for OrderFilter {
    fn default() -> OrderFilter {
        OrderFilter { order: None, offset: 0, limit: 1000, detailed: false }
    }
}

fn instant(time: Option<Time>) -> Option<String> {
    time.map(|time| time.to_string())
}

fn progress_view(state: &State, number: OrderNo, order: &Order, step: usize) -> Value {
    let on_machine = |task: TaskView<'_>| {
        if let Stage::Running(it) = task.task.stage { state.running_pieces(it, task.at) } else { 0 }
    };
    let running: u32 = (0..order.lots()).filter_map(|lot| order.view_of(number, lot, step)).map(on_machine).sum();
    let counts =
        order.tasks_at(step).map(|task| [task.good, task.scrap, if task.stage.is_open() { task.pieces } else { 0 }]);
    let [good, scrap, to_do] =
        counts.fold([0_u64; 3], |sums, counts| [0, 1, 2].map(|it| sums[it] + u64::from(counts[it])));
    json!({"operation": order.routing.steps[step].id, "good": good, "scrap": scrap, "to_do": to_do, "running": running})
}

impl Engine {
    /// Looks at the state as of `now`, or just before the next timer if that is sooner, and leaves it as it was.
    pub fn at<T>(&mut self, now: Time, look: impl FnOnce(&Engine) -> T) -> T {
        let before = self.state.now();
        self.state.advance(self.state.next_timer().map_or(now, |timer| now.min(Time(timer.0 - 1))));
        let seen = look(self);
        self.state.rewind(before);
        seen
    }

    pub fn view(&self, filter: &OrderFilter) -> Value {
        let state = &self.state;
        let wanted = |order: &Order| filter.order.as_deref().is_none_or(|id| id == &*order.terms.id);
        let orders = state.orders().iter().filter(|(_, order)| wanted(order)).skip(filter.offset).take(filter.limit);
        let resource_view = |(position, it): (usize, &Resource)| {
            json!({
                "id": it.id,
                "capacity": it.capacity.units(),
                "in_use": state.in_use(position).units(),
                "marked_down": state.outage(position).is_some(),
                "down_until": instant(state.outage(position).and_then(|outage| outage.until)),
            })
        };
        let order_view =
            |(&number, order): (&OrderNo, &Order)| self.listed_order(number, order, filter.wants_details());
        let certificate = self.certificate_view();
        json!({
            "plant": state.plant().name(),
            "objective": state.plant().spec.objective,
            "policy": self.ledger.mode.policy,
            "shadow": self.ledger.mode.shadow.then_some(self.ledger.agreement),
            "paused": state.is_paused(),
            "now": state.now().to_string(),
            "epoch": self.ledger.epochs,
            "machines": (0..self.assignment_logs.len()).map(|machine| self.machine_view(machine)).collect::<Value>(),
            "vehicles": (0..self.stop_logs.len()).map(|vehicle| self.vehicle_view(vehicle)).collect::<Value>(),
            "resources": state.plant().resources.iter().enumerate().map(resource_view).collect::<Value>(),
            "closed_paths": self.closed_paths(),
            "network": self.network_view(),
            "open_orders": state.orders().len(),
            "orders": orders.map(order_view).collect::<Value>(),
            "closed_order": filter.order.as_deref().and_then(|id| self.closed_order_view(id)),
            "forecast": self.outlook.basis,
            "planned_operations": self.plan.len(),
            "certified": certificate["status"] == "certified",
            "certificate": certificate,
            "plans": self.plans_in_set(),
            "selection": self.selection(),
            "followed": self.followed(),
            "verdict": self.verdict(),
            "reshuffles": self.reshuffles(),
            "weights": self.weights(),
            "alarms": self.alarms(),
            "measures": state.measures(),
        })
    }

    /// Of one that is no longer in the history, only its fate is known.
    pub fn closed_order_view(&self, id: &str) -> Option<Value> {
        let finished = self.history.finished_orders.iter().rfind(|it| &*it.order == id);
        let fate = || Some(json!({"order": id, "state": self.ledger.closed_orders.get(id)?}));
        finished.map(|it| it.view()).or_else(fate)
    }

    fn network_view(&self) -> Option<Value> {
        let (network, site) = self.state.network()?;
        let edges = network.edges.iter().enumerate().map(|(position, edge)| {
            let task = self.state.task_on(position);
            let state = match task.map(|task| task.task.stage) {
                Some(Stage::Running(_)) => "running",
                _ if site.finished[position] => "finished",
                _ if site.is_open(network, position) => "open",
                _ => "closed",
            };
            json!({"id": edge.id, "state": state, "order": task.map(|task| &task.order.terms.id)})
        });
        let places = network.crews.iter().filter_map(|&(machine, _)| {
            Some((self.state.plant().machines[machine].id.to_string(), json!(network.nodes[site.node_of(machine)?])))
        });
        Some(json!({"edges": edges.collect::<Value>(), "machines_at": places.collect::<serde_json::Map<_, _>>()}))
    }

    fn machine_view(&self, machine: MachineIx) -> Value {
        let (station, log) = (&self.state.stations()[machine], &self.assignment_logs[machine]);
        let facts = &station.facts;
        let (down_until, down_reason) = match &facts.availability {
            Availability::Down { until, reason, .. } => (*until, reason.as_deref()),
            _ => (None, None),
        };
        let shown = |assignment: Option<&Assignment>| assignment.map(|it| json!(Assignment::payload(Some(it))));
        let planned = |task: TaskView<'_>| json!({"order": task.order.terms.id, "operation": task.step.id, "piece": task.piece()});
        let coming = self.course_of(machine).chain(self.plan.coming(&self.state, machine));
        json!({
            "id": self.state.plant().machines[machine].id,
            "state": station.activity(self.state.now()).name(),
            "assignment": shown(log.assignment.as_ref().or(log.suggestion())),
            "proposal": shown(log.proposal.as_ref().filter(|it| !it.suggested)),
        "manual": self.state.plant().machines[machine].is_manual,
            "started": log.started,
            "since": instant(facts.run.map(|run| run.since)),
            "expected_end": instant(facts.run.map(|run| run.nominal_end())),
            "holds": facts.holds.and_then(|task| self.state.task(task)).map(planned),
            "family": facts.family,
            "queue": station.queue.len(),
            "planned": coming.take(SHOWN_PLANNED).map(planned).collect::<Value>(),
            "marked_down": facts.mark.is_some(),
            "down_until": instant(down_until),
            "down_reason": down_reason,
        })
    }

    pub fn listed_order(&self, number: OrderNo, order: &Order, has_details: bool) -> Value {
        let mut view = self.order_view(number, order);
        if has_details {
            view["progress"] =
                (0..order.routing.steps.len()).map(|step| progress_view(&self.state, number, order, step)).collect();
            view["routing"] = json!(order.released_routing().to_spec(self.state.plant()));
        }
        view
    }

    pub fn order_view(&self, number: OrderNo, order: &Order) -> Value {
        let (terms, counts) = (&order.terms, order.yield_so_far());
        let why = self
            .why_by_course(number, order)
            .or_else(|| why_waiting(&self.state, &self.weights(), &self.plan, number, order));
        let is_running = order.tasks.iter().any(|task| matches!(task.stage, Stage::Running(_)));
        let why = why.or_else(|| fleet::why_waiting(&self.state, number).filter(|_| !is_running));
        let why = self.why_by_operator(order, why);
        let is_carried = self.state.loads_of(number).any(|(load, _)| self.state.is_under_way(load));
        let end = self.outlook.end_of(&self.state, number, order);
        json!({
            "order": terms.id,
            "item": terms.item(),
            "description": self.state.plant().description_of(terms.item()),
            "expected_end": end.expected.to_string(),
            "likely_end": end.likely(),
            "late": end.late(terms).seconds(),
            "state": if terms.cancelled { "cancelled" } else if why.is_some() && !is_carried { "waiting" } else { "running" },
            "why": why,
            "held": terms.held,
            "expedited": terms.expedited,
            "pins": terms.pins,
            "at_risk": terms.at_risk,
            "quantity": order.quantity(),
            "priority": terms.priority,
            "release_at": terms.release_at.to_string(),
            "due": instant(terms.due),
            "deadline": instant(terms.deadline),
            "good": counts.good,
            "scrap": counts.scrap,
            "after": terms.after,
            "operations": order.views(number).count(),
            "operations_finished": order.tasks.iter().filter(|task| task.stage == Stage::Done).count(),
        })
    }

    /// Those in force, as on the `alarms` topic.
    pub fn alarms(&self) -> Vec<AlarmPayload<'_>> {
        let state: &State = &self.state;
        let alarms = state.stations().iter().zip(&self.assignment_logs).zip(&state.plant().machines);
        let of_machines = alarms.filter_map(|((station, log), machine)| {
            let (alarm, since) = station.facts.alarm?;
            let work =
                station.facts.run.and_then(|run| state.task(run.task)).map(|task| task.label()).unwrap_or_default();
            let message = match alarm {
                Alarm::Silent => format!("{} has sent nothing since {}", machine.id, station.facts.last_heard),
                Alarm::Overrun => format!("{} should have finished {work} by now", machine.id),
            };
            Some(AlarmPayload::Machine {
                alarm,
                assignment: log.assignment.as_ref().map(|assignment| &*assignment.id),
                machine: &machine.id,
                message,
                since: since.to_string(),
            })
        });
        of_machines.chain(self.vehicle_alarms()).chain(self.order_alarms()).collect()
    }
}
