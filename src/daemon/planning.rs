//! The planner's thread. It keeps a copy of the engine up to date from the epochs' records, so that the engine's
//! thread never has to stop for a snapshot.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::time::{Duration, Instant};

use crate::Error;
use crate::dispatch::Advice;
use crate::dispatcher::snapshot_of;
use crate::engine::{Engine, Record};
use crate::planner::LivePlanner;

/// How long it thinks before it looks for new epochs.
const SLICE: Duration = Duration::from_millis(10);
/// On a large plant it thinks at least so many times as long as it took to look.
const THINKING_OVER_LOOKING: u32 = 4;

#[derive(Default)]
pub(super) struct Activity {
    pub iterations: AtomicU64,
    pub is_searching: AtomicBool,
}

/// The thread ends when this is dropped.
pub(super) struct PlannerThread {
    records: Sender<Record>,
    pub activity: Arc<Activity>,
}

impl PlannerThread {
    /// `advise` gets the last epoch that the advice allows for.
    pub fn spawn(engine: Engine, advise: impl Fn(u64, Advice) + Send + 'static) -> Result<PlannerThread, Error> {
        let (records, inbox) = mpsc::channel();
        let activity = Arc::new(Activity::default());
        let shared = activity.clone();
        let body = move || {
            // Linux alone gives each thread a priority of its own.
            #[cfg(target_os = "linux")]
            let _ = rustix::process::nice(10);
            if let Err(cause) = run(engine, &inbox, &shared, advise) {
                tracing::error!("the planner has stopped, and the criterion goes on alone: {cause}");
            }
        };
        let thread = std::thread::Builder::new().name("planner".into()).spawn(body);
        thread.map_err(|cause| Error::new(format!("the planner's thread cannot start: {cause}")))?;
        Ok(PlannerThread { records, activity })
    }

    pub fn tell(&self, record: Record) {
        let _ = self.records.send(record);
    }
}

fn run(
    mut engine: Engine,
    inbox: &Receiver<Record>,
    activity: &Activity,
    advise: impl Fn(u64, Advice),
) -> Result<(), String> {
    let mut planner = LivePlanner::default();
    loop {
        loop {
            match inbox.try_recv() {
                Ok(record) => engine.redo(&record)?,
                Err(TryRecvError::Empty) => break,
                Err(TryRecvError::Disconnected) => return Ok(()),
            }
        }
        if engine.is_steered() {
            activity.is_searching.store(false, Ordering::Relaxed);
            let Ok(record) = inbox.recv() else { return Ok(()) };
            engine.redo(&record)?;
            continue;
        }
        let began = Instant::now();
        planner.look(snapshot_of(&engine));
        if let Some(advice) = planner.advice() {
            advise(engine.epochs(), advice);
        }
        activity.is_searching.store(!planner.is_resting(), Ordering::Relaxed);
        if planner.is_resting() {
            let Ok(record) = inbox.recv() else { return Ok(()) };
            engine.redo(&record)?;
        } else {
            let end = Instant::now() + SLICE.max(began.elapsed() * THINKING_OVER_LOOKING);
            planner.think(u64::MAX, &|| Instant::now() >= end);
            activity.iterations.store(planner.steps(), Ordering::Relaxed);
        }
    }
}
