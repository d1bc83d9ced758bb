//! The board's thread. All viewers share one picture. The engine's thread only makes the copy that it is drawn from, at
//! a bounded rate, and does nothing while nobody asks.

use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use serde_json::Value;
use tokio::sync::oneshot;

use super::pacing::{Pace, lower_priority};
use super::{Remote, wall_clock};
use crate::model::{Span, Time};
use crate::service::board::{Picture, Viewport};

/// The engine's thread is asked no more often than this.
const SHORTEST_PAUSE: Duration = Duration::from_millis(400);
/// Copying the engine, and drawing the picture, each take at most one part in so many of the time.
const COPYING_ONE_PART_IN: u32 = 200;
const DRAWING_ONE_PART_IN: u32 = 5;
const LONGEST_FORECAST: Duration = Duration::from_millis(150);
/// Without an epoch, a picture still ages: work becomes overdue, and shifts end.
const LONGEST_USE: Duration = Duration::from_secs(3);
const KEPT_UNWATCHED: Duration = Duration::from_secs(10);

type Request = (Viewport, oneshot::Sender<String>);

/// The thread ends when the last of these is dropped.
#[derive(Clone)]
pub(crate) struct Board(Sender<Request>);

struct Drawn {
    picture: Picture,
    copied: Instant,
    next_copy: Pace,
}

struct Sight {
    drawn: Drawn,
    troubles: Vec<String>,
    /// The engine's time when it was asked.
    now: Time,
    asked: Instant,
    /// When the picture was last known to be true.
    true_at: Time,
}

impl Board {
    /// One thread, and not a pool, as each thread's allocator would keep the memory of a picture.
    pub fn spawn(remote: Remote) -> Board {
        let (requests, inbox) = mpsc::channel();
        if let Err(cause) = std::thread::Builder::new().name("board".into()).spawn(move || serve(&remote, &inbox)) {
            tracing::error!("the board's thread cannot start: {cause}");
        }
        Board(requests)
    }

    /// In JSON. None if no engine answers.
    pub async fn view(&self, viewport: Viewport) -> Option<String> {
        let (reply, answer) = oneshot::channel();
        self.0.send((viewport, reply)).ok()?;
        answer.await.ok()
    }
}

fn serve(remote: &Remote, inbox: &Receiver<Request>) {
    lower_priority(5);
    while let Ok(first) = inbox.recv() {
        let mut latest: Option<Sight> = None;
        let while_watched =
            std::iter::once(first).chain(std::iter::from_fn(|| inbox.recv_timeout(KEPT_UNWATCHED).ok()));
        for (viewport, reply) in while_watched.filter(|(_, reply)| !reply.is_closed()) {
            if latest.as_ref().is_none_or(|sight| sight.asked.elapsed() >= SHORTEST_PAUSE) {
                latest = look(remote, latest);
            }
            if let Some(sight) = &latest {
                let _ = reply.send(sight.seen_through(&viewport).to_string());
            }
        }
    }
}

fn look(remote: &Remote, before: Option<Sight>) -> Option<Sight> {
    let known = before.as_ref().map(|Sight { drawn, .. }| (drawn.picture.version(), drawn.copied, drawn.next_copy));
    let (asked, troubles, now, is_same, copy) = remote.ask_and_wait(move |worker| {
        let (asked, troubles) = (Instant::now(), worker.health.troubles());
        worker.dispatcher.inspect(wall_clock(), |engine| {
            let is_same = known.is_some_and(|(version, ..)| version == Picture::version_of(engine));
            let is_due =
                known.is_none_or(|(_, copied, next)| next.is_due() && (!is_same || asked >= copied + LONGEST_USE));
            let copy = is_due.then(|| Pace::of(COPYING_ONE_PART_IN, || engine.for_viewing()));
            (asked, troubles, engine.state().now(), is_same, copy)
        })
    })?;
    let Some((engine, copying)) = copy else {
        return before.map(|it| Sight { troubles, now, asked, true_at: if is_same { now } else { it.true_at }, ..it });
    };
    drop(before);
    let began = Instant::now();
    let (picture, drawing) =
        Pace::of(DRAWING_ONE_PART_IN, || Picture::of(engine, || began.elapsed() >= LONGEST_FORECAST));
    let drawn = Drawn { picture, copied: asked, next_copy: copying.max(drawing) };
    Some(Sight { drawn, troubles, now, asked, true_at: now })
}

impl Sight {
    fn seen_through(&self, viewport: &Viewport) -> Value {
        let mut view = self.drawn.picture.seen_through(viewport);
        let since_asked = Span(i64::try_from(self.asked.elapsed().as_millis()).unwrap_or_default());
        (view["now"], view["true_at"]) = ((self.now + since_asked).0.into(), self.true_at.0.into());
        view["troubles"] = self.troubles.clone().into();
        view
    }
}
