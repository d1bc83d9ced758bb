//! The planner's thread. It keeps a copy of the engine up to date from the epochs' records, so that the engine's
//! thread never has to stop for a snapshot.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::time::{Duration, Instant};

use super::pacing::{Pace, lower_priority};
use crate::dispatch::Advice;
use crate::engine::{Engine, Record};
use crate::service::pipeline::snapshot_of;
use crate::solve::LivePlanner;
use crate::{Dispatcher, Error};

/// How long it thinks before it looks for new epochs.
const SLICE: Duration = Duration::from_millis(10);
/// On a large plant it thinks at least so many times as long as it took to look.
const THINKING_OVER_LOOKING: u32 = 4;
/// After the last change in the plant. A large one would keep a core busy for minutes, for very little.
const LONGEST_SEARCH: Duration = Duration::from_secs(10);

/// A thread that is starved of processor time gets no more inputs than this, and a new copy once it has caught up.
const LONGEST_BACKLOG: u64 = 2000;
/// Copies take at most one part in so many of the engine's time.
const WORKING_OVER_COPYING: u32 = 100;

enum News {
    Epoch(Box<Record>),
    Copy(Box<Engine>),
}

impl News {
    fn weight(&self) -> u64 {
        match self {
            News::Epoch(record) => record.inputs.len().max(1) as u64,
            News::Copy(_) => 1,
        }
    }
}

#[derive(Default)]
pub(super) struct Activity {
    pub iterations: AtomicU64,
    pub is_searching: AtomicBool,
    backlog: AtomicU64,
}

/// The thread ends when this is dropped.
pub(super) struct PlannerThread {
    news: Sender<News>,
    has_missed_records: bool,
    copies: Pace,
    pub activity: Arc<Activity>,
}

impl PlannerThread {
    /// `advise` gets the last epoch that the advice allows for.
    pub fn spawn(engine: Engine, advise: impl Fn(u64, Advice) + Send + 'static) -> Result<PlannerThread, Error> {
        let (news, inbox) = mpsc::channel();
        let activity = Arc::new(Activity::default());
        let shared = activity.clone();
        let body = move || {
            lower_priority(10);
            if let Err(cause) = run(engine, &inbox, &shared, advise) {
                tracing::error!("the planner has stopped, and the criterion goes on alone: {cause}");
            }
        };
        let thread = std::thread::Builder::new().name("planner".into()).spawn(body);
        thread.map_err(|cause| Error::new(format!("the planner's thread cannot start: {cause}")))?;
        Ok(PlannerThread { news, has_missed_records: false, copies: Pace::at_once(), activity })
    }

    pub fn catch_up_with(&mut self, dispatcher: &mut Dispatcher) {
        let (records, backlog) = (dispatcher.take_records(), self.activity.backlog.load(Ordering::Relaxed));
        self.has_missed_records |= backlog > LONGEST_BACKLOG;
        if !self.has_missed_records {
            records.into_iter().for_each(|record| self.send(News::Epoch(Box::new(record))));
        } else if backlog == 0 && self.copies.is_due() {
            let (copy, pace) = Pace::of(WORKING_OVER_COPYING, || dispatcher.plan_apart());
            self.send(News::Copy(Box::new(copy)));
            (self.has_missed_records, self.copies) = (false, pace);
        }
    }

    pub fn has_missed_records(&self) -> bool {
        self.has_missed_records
    }

    fn send(&self, news: News) {
        self.activity.backlog.fetch_add(news.weight(), Ordering::Relaxed);
        let _ = self.news.send(news);
    }
}

fn take_in(news: News, engine: &mut Engine, activity: &Activity) -> Result<(), String> {
    activity.backlog.fetch_sub(news.weight(), Ordering::Relaxed);
    match news {
        News::Epoch(record) => engine.redo(&record)?,
        News::Copy(copy) => *engine = *copy,
    }
    Ok(())
}

fn run(
    mut engine: Engine,
    inbox: &Receiver<News>,
    activity: &Activity,
    advise: impl Fn(u64, Advice),
) -> Result<(), String> {
    let (mut planner, mut changed) = (LivePlanner::default(), Instant::now());
    loop {
        loop {
            match inbox.try_recv() {
                Ok(news) => take_in(news, &mut engine, activity)?,
                Err(TryRecvError::Empty) => break,
                Err(TryRecvError::Disconnected) => return Ok(()),
            }
        }
        let began = Instant::now();
        let is_searching = snapshot_of(&engine).is_some_and(|snapshot| {
            if planner.look(snapshot) {
                changed = began;
            }
            if let Some(advice) = planner.advice() {
                advise(engine.epochs(), advice);
            }
            !planner.is_resting() && began - changed < LONGEST_SEARCH
        });
        activity.is_searching.store(is_searching, Ordering::Relaxed);
        if !is_searching {
            let Ok(news) = inbox.recv() else { return Ok(()) };
            take_in(news, &mut engine, activity)?;
        } else {
            let end = Instant::now() + SLICE.max(began.elapsed() * THINKING_OVER_LOOKING);
            planner.think(u64::MAX, &|| Instant::now() >= end);
            activity.iterations.store(planner.steps(), Ordering::Relaxed);
        }
    }
}
