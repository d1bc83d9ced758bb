//! How the rest of the daemon reaches the engine's thread.

use std::sync::mpsc;

use serde_json::Value;
use tokio::sync::mpsc::UnboundedSender;
use tokio::sync::oneshot;

use super::worker::{Worker, wall_clock};
use crate::bus::session::News;
use crate::engine::OrderFilter;
use crate::{Error, Plant};

pub(super) enum Command {
    Bus(News),
    /// From the Sparkplug connection.
    Host(News),
    Run(Box<dyn FnOnce(&mut Worker) + Send>),
    Stop,
}

#[derive(Clone)]
pub(crate) struct Remote {
    pub(super) commands: mpsc::Sender<Command>,
    /// Closed when the thread ends.
    pub(super) alive: UnboundedSender<()>,
}

impl Remote {
    pub(super) fn tell(&self, news: News) {
        let _ = self.commands.send(Command::Bus(news));
    }

    pub(super) fn tell_host(&self, news: News) {
        let _ = self.commands.send(Command::Host(news));
    }

    pub(super) fn stop(&self) {
        let _ = self.commands.send(Command::Stop);
    }

    pub async fn ended(&self) {
        self.alive.closed().await;
    }

    /// None if the thread has ended.
    pub(super) async fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&mut Worker) -> T + Send + 'static,
    ) -> Option<T> {
        let (reply, answer) = oneshot::channel();
        self.commands.send(Command::Run(Box::new(move |worker| drop(reply.send(question(worker)))))).ok()?;
        answer.await.ok()
    }

    pub async fn troubles(&self) -> Option<Vec<String>> {
        self.ask(|worker| worker.health.troubles()).await
    }

    pub async fn metrics(&self) -> Option<String> {
        self.ask(|worker| {
            let wall = wall_clock();
            let planner = worker.planner.as_ref().map(|planner| &*planner.activity);
            worker.dispatcher.inspect(wall, |engine| worker.telemetry.render(engine, &worker.health, planner, wall))
        })
        .await
    }

    pub async fn view(&self, filter: OrderFilter) -> Option<Value> {
        self.ask(move |worker| {
            let mut view = worker.dispatcher.inspect(wall_clock(), |engine| engine.view(&filter));
            view["troubles"] = worker.health.troubles().into();
            view
        })
        .await
    }

    /// False if the plant is the same as before.
    pub async fn reload(&self, plant: Result<Plant, Error>) -> Option<Result<bool, Error>> {
        self.ask(move |worker| {
            let outcome = plant.and_then(|plant| worker.reload(plant));
            let result = if outcome.is_ok() { "accepted" } else { "refused" };
            metrics::counter!("dispatchd_plant_reloads_total", "result" => result).increment(1);
            outcome
        })
        .await
    }
}
