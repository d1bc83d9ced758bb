//! The open orders, the most pressing first, and all that is known of one.

use serde::Serialize;
use serde_json::{Value, json};

use super::{Picture, Viewport};
use crate::engine::Engine;
use crate::model::{Name, Time};
use crate::process::{Order, OrderNo, Stage, Terms};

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

fn risk(terms: &Terms, now: Time, finish: Time) -> Option<Risk> {
    let passes = |limit: Option<Time>, instant: Time| limit.is_some_and(|limit| instant > limit);
    let risks = [
        (Risk::Deadline, terms.at_risk || passes(terms.deadline, finish)),
        (Risk::Overdue, passes(terms.due, now)),
        (Risk::ExpectedLate, passes(terms.due, finish)),
    ];
    risks.into_iter().find(|&(_, applies)| applies && !terms.cancelled).map(|(risk, _)| risk)
}

pub(super) fn listed(engine: &Engine) -> Vec<Listed> {
    let ranked = engine.state().orders().iter().map(|(&number, order)| {
        let (terms, finish) = (&order.terms, engine.outlook().end_of(engine.state(), number, order).expected);
        let risk = risk(terms, engine.state().now(), finish);
        (risk.is_none(), risk, terms.limit().unwrap_or(Time::NEVER), number)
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
        let is_found = |id: &str, item: Option<&Name>| finds(id) || item.is_some_and(|it| finds(it));
        let open = open.filter(is_wanted).filter(|(_, it)| is_found(&it.terms.id, it.terms.item()));
        let open = Vec::from_iter(open.filter(|_| viewport.orders != "finished"));
        let has_finished =
            viewport.orders == "finished" || viewport.orders.is_empty() && !viewport.find.trim().is_empty();
        let finished = self.engine.history().finished_orders.iter().rev().filter(|_| has_finished);
        let finished = Vec::from_iter(finished.filter(|it| is_found(&it.order, it.item.as_ref())));
        let found = open.len() + finished.len();
        // Orders close while a viewer is on the last page.
        let first = viewport.first_order.min(found.saturating_sub(1)) / ORDERS_IN_PAGE * ORDERS_IN_PAGE;
        let row = |position: usize| match open.get(position) {
            Some((listed, order)) => self.order_row(listed, order),
            None => finished[position - open.len()].view(),
        };
        let rows: Value = (first..found.min(first + ORDERS_IN_PAGE)).map(row).collect();
        json!({"found": found, "first": first, "page": ORDERS_IN_PAGE, "rows": rows})
    }

    fn order_row(&self, listed: &Listed, order: &Order) -> Value {
        let mut row = self.engine.order_view(listed.number, order);
        row["risk"] = json!(listed.risk);
        row
    }

    /// A closed order is there for as long as it or its work is remembered.
    pub(super) fn order_detail(&self, id: &str) -> Option<Value> {
        let (state, work) = (self.engine.state(), self.work_of(id, MOST_IN_DETAIL));
        let Some((number, order)) = state.order_named(id) else {
            let known = || (!work.is_empty()).then(|| json!({"order": id, "state": "closed"}));
            let mut detail = self.engine.closed_order_view(id).or_else(known)?;
            detail["work"] = work.into();
            return Some(detail);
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
