//! What HTTP asks about the plant. These questions take turns, and leave the engine's thread half of its time.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::Value;

use super::off_thread;
use super::pacing::Pace;
use super::remote::Remote;
use super::worker::{Worker, wall_clock};
use crate::Error;
use crate::engine::{Engine, OrderFilter};
use crate::model::{Plant, Time};
use crate::process::OrderNo;
use crate::service::report::Report;
use crate::service::terminal;

const ANSWERING_ONE_PART_IN: u32 = 2;
/// After describing orders for so long, the engine sees to its messages before it goes on.
const SLICE: Duration = Duration::from_millis(20);

/// The open orders of one answer, which may be described over several turns.
struct Listing {
    left: std::vec::IntoIter<OrderNo>,
    described: Vec<Value>,
    last_epoch: u64,
    has_details: bool,
}

impl Listing {
    fn of(engine: &Engine, filter: &OrderFilter) -> Listing {
        let numbers: Vec<OrderNo> = match &filter.order {
            Some(id) => engine.state().order_named(id).map(|(number, _)| number).into_iter().collect(),
            None => engine.state().orders().iter().map(|(&number, _)| number).collect(),
        };
        let chosen = Vec::from_iter(numbers.into_iter().skip(filter.offset).take(filter.limit));
        Listing {
            left: chosen.into_iter(),
            described: Vec::new(),
            last_epoch: engine.epochs(),
            has_details: filter.wants_details(),
        }
    }

    fn go_on(mut self, engine: &Engine, slice: Duration) -> Listing {
        let began = Instant::now();
        for number in self.left.by_ref() {
            let order = engine.state().orders().get(&number);
            self.described.extend(order.map(|order| engine.listed_order(number, order, self.has_details)));
            if began.elapsed() >= slice {
                break;
            }
        }
        Listing { last_epoch: engine.epochs(), ..self }
    }
}

impl Remote {
    pub(super) async fn ask_in_turn<T: Send + 'static>(
        &self,
        question: impl FnOnce(&mut Worker) -> T + Send + 'static,
    ) -> Option<T> {
        let mut pace = self.questions.clone().lock_owned().await;
        if !pace.is_due() {
            tokio::time::sleep(pace.rest_left()).await;
        }
        // The turn goes with the question, so a client that hangs up does not pass it on early.
        self.ask(move |worker| {
            let answer;
            (answer, *pace) = Pace::of(ANSWERING_ONE_PART_IN, || question(worker));
            answer
        })
        .await
    }

    pub async fn metrics(&self) -> Option<String> {
        self.ask_in_turn(|worker| {
            let wall = wall_clock();
            let planner = worker.planner.as_ref().map(|planner| &*planner.activity);
            worker.dispatcher.inspect(wall, |engine| worker.telemetry.render(engine, &worker.health, planner, wall))
        })
        .await
    }

    pub async fn view(&self, filter: OrderFilter) -> Option<Value> {
        if filter.limit > 0 {
            self.await_forecast().await;
        }
        self.view_in_slices(filter, SLICE).await
    }

    /// With the engine's time.
    pub async fn plant(&self) -> Option<(Arc<Plant>, Time)> {
        let read = |engine: &Engine| (engine.state().plant().clone(), engine.state().now().max(Time(wall_clock())));
        self.ask(move |worker| worker.dispatcher.inspect(wall_clock(), read)).await
    }

    pub async fn terminal(&self, machine: String, scanned: String) -> Option<Result<Value, String>> {
        self.ask_in_turn(move |worker| {
            let mut view =
                worker.dispatcher.inspect(wall_clock(), |engine| terminal::view(engine, &machine, scanned.trim()))?;
            view["is_standby"] = worker.health.is_standby().into();
            Ok(view)
        })
        .await
    }

    /// It is read from the journal, so the engine's thread has no part in it.
    pub async fn report<T: Send + 'static>(
        &self,
        period: (Time, Time),
        now: Time,
        write: impl FnOnce(Report) -> T + Send + 'static,
    ) -> Result<T, Error> {
        let store = self.reports.clone().lock_owned().await;
        off_thread(move || Report::read(&*store.for_reading()?, period, now).map(write)).await
    }

    pub(super) async fn view_in_slices(&self, filter: OrderFilter, slice: Duration) -> Option<Value> {
        let first_turn = self.ask_in_turn(move |worker| {
            let (mut view, listing) = worker.dispatcher.inspect(wall_clock(), |engine| {
                let without_orders = OrderFilter { limit: 0, order: filter.order.clone(), ..OrderFilter::default() };
                (engine.view(&without_orders), Listing::of(engine, &filter).go_on(engine, slice))
            });
            view["troubles"] = worker.health.troubles().into();
            (view, listing)
        });
        let (mut view, mut listing) = first_turn.await?;
        while listing.left.len() > 0 {
            let go_on = move |engine: &Engine| listing.go_on(engine, slice);
            listing = self.ask_in_turn(move |worker| worker.dispatcher.inspect(wall_clock(), go_on)).await?;
        }
        (view["orders"], view["last_epoch"]) = (listing.described.into(), listing.last_epoch.into());
        Some(view)
    }
}
