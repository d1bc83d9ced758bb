//! The open orders, the most pressing first, and all that is known of one.

use serde::Serialize;
use serde_json::{Value, json};

use super::forecast::Forecast;
use super::{Picture, Viewport};
use crate::engine::Engine;
use crate::model::Time;
use crate::process::{Order, OrderNo, Stage, State, Terms};

const ORDERS_IN_PAGE: usize = 50;
/// Of one order's operations, of the machines for each, and of its runs and stops.
const MOST_IN_DETAIL: usize = 200;

/// The worst first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Risk {
    /// It has missed its deadline, or is expected to.
    Deadline,
    Overdue,
    ExpectedLate,
}

pub(super) struct Listed {
    number: OrderNo,
    pub risk: Option<Risk>,
}

/// Of an order that the forecast does not follow to its end: it cannot be expected sooner.
fn earliest_finish(state: &State, number: OrderNo, order: &Order, forecast: &Forecast) -> Time {
    let ends = order.views(number).filter(|task| task.task.stage.is_open()).map(|task| {
        let run =
            if let Stage::Running(machine) = task.task.stage { state.stations()[machine].facts.run } else { None };
        let soonest = || match task.task.stage {
            Stage::Away(until) => until.max(state.now()),
            _ => state.now().max(task.release_at()) + task.fastest(),
        };
        run.map_or_else(soonest, |run| run.expected_end(state.now())) + task.tail()
    });
    ends.chain(forecast.cut_at).fold(state.now(), Time::max)
}

fn risk(terms: &Terms, now: Time, finish: Time) -> Option<Risk> {
    let passes = |limit: Option<Time>, instant: Time| limit.is_some_and(|limit| instant > limit);
    let risks = [
        (Risk::Deadline, terms.at_risk || passes(terms.deadline, finish)),
        (Risk::Overdue, passes(terms.due, now)),
        (Risk::ExpectedLate, passes(terms.due, finish)),
    ];
    risks.into_iter().find(|&(_, applies)| applies && !terms.cancelled).map(|(risk, _)| risk)
}

pub(super) fn listed(engine: &Engine, forecast: &Forecast) -> Vec<Listed> {
    let ranked = engine.state().orders().iter().map(|(&number, order)| {
        let (terms, finish) = (&order.terms, forecast.finishes.get(&number).copied());
        let finish = finish.unwrap_or_else(|| earliest_finish(engine.state(), number, order, forecast));
        let risk = risk(terms, engine.state().now(), finish);
        (risk.is_none(), risk, terms.due.into_iter().chain(terms.deadline).min().unwrap_or(Time::NEVER), number)
    });
    let mut ranked: Vec<_> = ranked.collect();
    ranked.sort_unstable();
    ranked.into_iter().map(|(_, risk, _, number)| Listed { number, risk }).collect()
}

impl Picture {
    pub(super) fn orders_in(&self, viewport: &Viewport) -> Value {
        let (state, finds) = (self.engine.state(), viewport.finder());
        let is_wanted = |&(listed, order): &(&Listed, &Order)| match &*viewport.orders {
            "at-risk" => listed.risk.is_some(),
            "waiting" => {
                !order.tasks.iter().any(|task| matches!(task.stage, Stage::Running(_)))
                    && !state.loads_of(listed.number).any(|(load, _)| state.is_under_way(load))
            }
            "held" => order.terms.held,
            _ => true,
        };
        let open = self.orders.iter().filter_map(|listed| Some((listed, state.orders().get(&listed.number)?)));
        let found: Vec<_> = open.filter(is_wanted).filter(|(_, order)| finds(&order.terms.id)).collect();
        // Orders close while a viewer is on the last page.
        let first = viewport.first_order.min(found.len().saturating_sub(1)) / ORDERS_IN_PAGE * ORDERS_IN_PAGE;
        let page = found.iter().skip(first).take(ORDERS_IN_PAGE);
        let rows: Value = page.map(|(listed, order)| self.order_row(listed, order)).collect();
        json!({"found": found.len(), "first": first, "page": ORDERS_IN_PAGE, "rows": rows})
    }

    fn order_row(&self, listed: &Listed, order: &Order) -> Value {
        let mut row = self.engine.order_view(listed.number, order);
        (row["risk"], row["finish"]) = (json!(listed.risk), json!(self.forecast.finishes.get(&listed.number)));
        row
    }

    /// A closed order has only its work, for as long as that is remembered.
    pub(super) fn order_detail(&self, id: &str) -> Option<Value> {
        let (state, work) = (self.engine.state(), self.work_of(id, MOST_IN_DETAIL));
        let Some((number, order)) = state.order_named(id) else {
            return (!work.is_empty()).then(|| json!({"order": id, "state": "closed", "work": work}));
        };
        let mut detail = self.order_row(self.orders.iter().find(|listed| listed.number == number)?, order);
        let steps = &order.released_routing().steps;
        let is_to_start = |step: usize| order.stages_at(step).any(Stage::is_unstarted);
        let to_start = (0..steps.len()).filter(|&step| is_to_start(step)).take(MOST_IN_DETAIL).map(|step| {
            let ways = steps[step].alternatives.iter().take(MOST_IN_DETAIL);
            let machines: Vec<_> = ways.map(|way| &state.plant().machines[way.machine].id).collect();
            json!({"operation": steps[step].id, "machines": machines})
        });
        (detail["to_start"], detail["work"]) = (to_start.collect(), work.into());
        Some(detail)
    }
}
