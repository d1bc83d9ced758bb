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
    /// Ends the thread with this error.
    Fail(Error),
}

pub(crate) enum Reloaded {
    InForce,
    Unchanged,
    /// By a standby, for its takeover.
    Kept,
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

    pub(super) fn fail(&self, cause: Error) {
        let _ = self.commands.send(Command::Fail(cause));
    }

    pub(super) fn post(&self, action: impl FnOnce(&mut Worker) + Send + 'static) {
        let _ = self.commands.send(Command::Run(Box::new(action)));
    }

    /// `ask` for a thread that may block.
    pub(super) fn ask_and_wait<T: Send + 'static>(
        &self,
        question: impl FnOnce(&mut Worker) -> T + Send + 'static,
    ) -> Option<T> {
        let (reply, answer) = mpsc::channel();
        self.post(move |worker| drop(reply.send(question(worker))));
        answer.recv().ok()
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
        self.post(move |worker| drop(reply.send(question(worker))));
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

    pub async fn reload(&self, plant: Result<Plant, Error>) -> Option<Result<Reloaded, Error>> {
        self.ask(move |worker| {
            let outcome = plant.and_then(|plant| worker.reload(plant));
            let result = if outcome.is_ok() { "accepted" } else { "refused" };
            metrics::counter!("dispatchd_plant_reloads_total", "result" => result).increment(1);
            outcome
        })
        .await
    }
}
