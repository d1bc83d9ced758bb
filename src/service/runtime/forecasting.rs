//! The thread that forecasts the orders' ends, and promises. The engine's thread only makes the copies that they work on.

use std::sync::Arc;
use std::sync::mpsc::{self, Sender};
use std::time::{Duration, Instant};

use super::pacing::{Pace, lower_priority};
use super::worker::{Worker, wall_clock};
use super::{Remote, off_thread};
use crate::Error;
use crate::engine::Engine;
use crate::model::{Rejection, Release};
use crate::process::OrderNo;
use crate::stability::forecast::{Forecaster, Outlook, Promise};

const SHORTEST_PAUSE: Duration = Duration::from_millis(250);
/// Copying the engine, and forecasting, each take at most one part in so many of the time.
const COPYING_ONE_PART_IN: u32 = 200;
const FORECASTING_ONE_PART_IN: u32 = 10;
/// Without an epoch a forecast still ages. It is renewed after a twentieth of a typical operation, within these bounds.
const RENEWAL: (Duration, Duration) = (Duration::from_secs(2), Duration::from_secs(60));
const BETWEEN_SENDINGS: Duration = Duration::from_millis(100);
/// How long a question waits for a forecast that knows all orders, and how often it looks.
const PATIENCE: (Duration, Duration) = (Duration::from_millis(500), Duration::from_millis(20));

/// The thread ends when this is dropped.
pub(super) struct ForecastThread {
    copies: Sender<Engine>,
    is_busy: bool,
    /// The epoch of the last copy, and when that was made.
    copied: Option<(u64, Instant)>,
    pace: Pace,
    took: Duration,
    next_sending: Instant,
}

impl ForecastThread {
    pub fn spawn(remote: Remote) -> Result<ForecastThread, Error> {
        let (copies, inbox) = mpsc::channel::<Engine>();
        let body = move || {
            lower_priority(10);
            let mut forecaster = Forecaster::default();
            for engine in inbox {
                let (outlook, pace) = Pace::of(FORECASTING_ONE_PART_IN, || engine.forecast(&mut forecaster));
                remote.post(move |worker| worker.take_outlook(outlook, pace));
            }
        };
        let thread = std::thread::Builder::new().name("forecast".into()).spawn(body);
        thread.map_err(|cause| Error::new(format!("the forecasts' thread cannot start: {cause}")))?;
        let (pace, took) = (Pace::at_once(), Duration::ZERO);
        Ok(ForecastThread { copies, is_busy: false, copied: None, pace, took, next_sending: Instant::now() })
    }

    /// None while no forecast is wanted.
    fn next_in(&self, engine: &Engine) -> Option<Duration> {
        let (state, Some((epoch, copied))) = (engine.state(), self.copied) else { return Some(Duration::ZERO) };
        let renewal =
            || Duration::from_millis(state.typical_duration().0.unsigned_abs() / 20).clamp(RENEWAL.0, RENEWAL.1);
        let pause = if epoch == engine.epochs() { (!state.orders().is_empty()).then(renewal)? } else { SHORTEST_PAUSE };
        (!self.is_busy).then(|| pause.saturating_sub(copied.elapsed()).max(self.pace.rest_left()))
    }
}

impl Worker {
    fn take_outlook(&mut self, outlook: Arc<Outlook>, pace: Pace) {
        let thread = &mut self.forecasts;
        thread.took = thread.copied.map_or(Duration::ZERO, |(_, copied)| copied.elapsed());
        (thread.is_busy, thread.pace) = (false, thread.pace.max(pace));
        self.dispatcher.set_outlook(outlook);
    }

    fn next_sending_in(&self) -> Option<Duration> {
        let can_send = self.health.is_connected() && self.health.bar().is_none() && !self.health.is_stalled();
        (can_send && self.dispatcher.has_forecasts_to_send())
            .then(|| self.forecasts.next_sending.saturating_duration_since(Instant::now()))
    }

    /// Until `tend_forecasts` has something to do.
    pub(super) fn forecasts_rest(&self) -> Option<Duration> {
        self.forecasts.next_in(self.dispatcher.engine()).into_iter().chain(self.next_sending_in()).min()
    }

    pub(super) fn tend_forecasts(&mut self) {
        let thread = &mut self.forecasts;
        if thread.next_in(self.dispatcher.engine()) == Some(Duration::ZERO) {
            let copy = || self.dispatcher.inspect(wall_clock(), Engine::for_forecasting);
            let (engine, pace) = Pace::of(COPYING_ONE_PART_IN, copy);
            (thread.copied, thread.pace, thread.is_busy) = (Some((engine.epochs(), Instant::now())), pace, true);
            let _ = thread.copies.send(engine);
        }
        if self.next_sending_in() == Some(Duration::ZERO) {
            let messages = self.dispatcher.forecasts_to_send();
            self.forecasts.next_sending = Instant::now() + BETWEEN_SENDINGS;
            self.publish(messages, Vec::new());
        }
    }

    /// The next order's number, if a forecast that knows those before it is soon to come.
    fn coming_forecast(&self, wanted: Option<OrderNo>) -> Option<OrderNo> {
        let engine = self.dispatcher.engine();
        let is_soon = self.forecasts.next_in(engine).unwrap_or_default() + self.forecasts.took < PATIENCE.0;
        let wanted = wanted.unwrap_or(engine.state().next_order());
        (is_soon && engine.outlook().next_order < wanted).then_some(wanted)
    }
}

impl Remote {
    /// So that whoever has just released an order finds its forecast.
    pub(super) async fn await_forecast(&self) {
        let (began, mut wanted) = (Instant::now(), None);
        while began.elapsed() < PATIENCE.0 {
            wanted = self.ask(move |worker| worker.coming_forecast(wanted)).await.flatten();
            if wanted.is_none() {
                break;
            }
            tokio::time::sleep(PATIENCE.1).await;
        }
    }

    /// `read` gets the engine, for the plant's zone. None if the engine has stopped.
    pub async fn promise(
        &self,
        read: impl FnOnce(&Engine) -> Result<Release, Rejection> + Send + 'static,
    ) -> Option<Result<Promise, Rejection>> {
        let turn = self.promises.clone().lock_owned().await;
        let prepare = |engine: &Engine| Ok((engine.order_to_promise(&read(engine)?)?, engine.for_forecasting()));
        let prepared = self.ask_in_turn(move |worker| worker.dispatcher.inspect(wall_clock(), prepare)).await?;
        let promise = move || {
            // The turn goes with the work, so a client that hangs up does not pass it on early.
            let _turn = turn;
            Ok(prepared.map(|(order, engine)| engine.promise(order)))
        };
        off_thread(promise).await.ok()
    }
}
