//! How the rest of the daemon reaches the engine's thread.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Instant;

use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender};
use tokio::sync::{Mutex, oneshot};

use super::Store;
use super::pacing::Pace;
use super::pulse::Pulse;
use super::worker::Worker;
use crate::bus::session::News;
use crate::{Error, Plant};

pub(super) enum Command {
    Bus(News),
    /// From the Sparkplug connection.
    Host(News),
    Run(Box<dyn FnOnce(&mut Worker) + Send>),
    /// Has the thread look at whether it is to stop.
    Wake,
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
    commands: mpsc::Sender<Command>,
    /// Closed when the thread ends.
    alive: UnboundedSender<()>,
    /// Beside the commands, so that a stop need not wait for them.
    is_stopping: Arc<AtomicBool>,
    pub(super) pulse: Pulse,
    pub(super) questions: Arc<Mutex<Pace>>,
    /// Each is worked out on a thread of its own, one at a time.
    pub(super) promises: Arc<Mutex<()>>,
    pub(super) reports: Arc<Mutex<Store>>,
}

/// The thread's end of a [`Remote`].
pub(super) struct Inbox {
    pub commands: mpsc::Receiver<Command>,
    pub pulse: Pulse,
    is_stopping: Arc<AtomicBool>,
    _life: UnboundedReceiver<()>,
}

impl Inbox {
    pub fn is_stopping(&self) -> bool {
        self.is_stopping.load(Ordering::SeqCst)
    }
}

impl Remote {
    pub(super) fn new(store: Store) -> (Remote, Inbox) {
        let ((sender, commands), (alive, _life)) = (mpsc::channel(), tokio::sync::mpsc::unbounded_channel());
        let (is_stopping, pulse) = (Arc::new(AtomicBool::new(false)), Pulse::opening());
        let inbox = Inbox { commands, pulse: pulse.clone(), is_stopping: is_stopping.clone(), _life };
        let questions = Arc::new(Mutex::new(Pace::at_once()));
        let (promises, reports) = (Arc::default(), Arc::new(Mutex::new(store)));
        (Remote { commands: sender, alive, is_stopping, pulse, questions, promises, reports }, inbox)
    }

    pub(super) fn tell(&self, news: News) {
        let _ = self.commands.send(Command::Bus(news));
    }

    pub(super) fn tell_host(&self, news: News) {
        let _ = self.commands.send(Command::Host(news));
    }

    pub(super) fn stop(&self) {
        self.is_stopping.store(true, Ordering::SeqCst);
        let _ = self.commands.send(Command::Wake);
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

    /// Why the engine is to be given up on, if it has ended or is stuck. It is not asked.
    pub fn failure(&self) -> Option<String> {
        let now = Instant::now();
        match self.alive.is_closed() {
            true => Some("the engine has stopped".into()),
            false => self.pulse.is_stuck(now).then(|| self.pulse.describe(now)),
        }
    }

    /// Why a question would get no answer soon.
    pub fn absence(&self) -> Option<String> {
        self.failure().or_else(|| self.pulse.is_opening().then(|| self.pulse.describe(Instant::now())))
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
