//! The thread of a daemon on NATS that follows the journal, takes the lease when it is free, and then keeps it.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use tokio::sync::{oneshot, watch};

use super::Remote;
use crate::bus::session::Permit;
use crate::journal::nats::{Access, Cluster, Follower, Holder, Home, Lease, Setback, TERM, Writer};
use crate::{Error, journal};

const RENEWAL: Duration = Duration::from_millis(400);
const LOOK: Duration = Duration::from_millis(125);
const AFTER_FAILURE: Duration = Duration::from_millis(500);
/// The lease is let go when the engine's thread has not stirred for so many renewals, which is half a minute.
const MOST_UNANSWERED: u32 = 75;

pub(super) struct Candidate {
    pub access: Access,
    pub home: Home,
    pub journal: journal::Settings,
    pub client_id: String,
    pub broker: String,
    pub remote: Remote,
    pub permit: watch::Sender<Option<Permit>>,
}

/// The thread gives up the lease and ends when this is dropped.
pub(super) struct Election {
    goes_on: mpsc::Sender<()>,
    ended: oneshot::Receiver<()>,
}

impl Election {
    pub fn join(candidate: Candidate) -> Result<Election, Error> {
        let ((goes_on, stop), (running, ended)) = (mpsc::channel(), oneshot::channel());
        let body = move || {
            let _running = running;
            let mut member = Member { candidate, stop };
            if let ControlFlow::Break(Some(cause)) = member.serve() {
                member.candidate.remote.fail(cause);
            }
        };
        let thread = std::thread::Builder::new().name("election".into()).spawn(body);
        thread.map_err(|cause| Error::new(format!("the election's thread cannot start: {cause}")))?;
        Ok(Election { goes_on, ended })
    }

    pub async fn leave(self) {
        drop(self.goes_on);
        let _ = tokio::time::timeout(TERM, self.ended).await;
    }
}

/// It breaks on a stop, or with what makes it pointless to go on.
type Step<T = ()> = ControlFlow<Option<Error>, T>;

struct Member {
    candidate: Candidate,
    stop: mpsc::Receiver<()>,
}

impl Member {
    fn serve(&mut self) -> Step {
        let Candidate { access, home, client_id, broker, .. } = &self.candidate;
        let cluster = self.persist(|| Ok(Some(Cluster::connect(access)?)))?;
        let (mut follower, mut lease) = self
            .persist(|| Ok(Some((Follower::new(&cluster, home)?, Lease::new(&cluster, home, client_id, broker)?))))?;
        for term in 1.. {
            let (mut is_behind, mut checked) = (true, None);
            let (writer, since) =
                self.persist(|| self.stand_by(&mut follower, &mut lease, &mut is_behind, &mut checked))?;
            let (fenced_out, remote) = (writer.fenced_out(), self.candidate.remote.clone());
            self.candidate.remote.post(move |worker| worker.lead(writer, &remote).unwrap_or_else(|it| remote.fail(it)));
            let outcome = self.lead(&mut lease, Permit { term, until: since + TERM }, &fenced_out);
            self.candidate.permit.send_replace(None);
            if outcome.is_break() {
                lease.release();
            }
            outcome?;
            self.candidate.remote.post(|worker| worker.step_down());
        }
        ControlFlow::Continue(())
    }

    fn pause(&self, duration: Duration) -> Step {
        match self.stop.recv_timeout(duration) {
            Err(RecvTimeoutError::Timeout) => ControlFlow::Continue(()),
            _ => ControlFlow::Break(None),
        }
    }

    /// Repeats an attempt until it gives something.
    fn persist<T>(&self, mut attempt: impl FnMut() -> Result<Option<T>, Setback>) -> Step<T> {
        loop {
            match attempt() {
                Ok(Some(result)) => return ControlFlow::Continue(result),
                Ok(None) => self.pause(LOOK)?,
                Err(Setback::Lasting(cause)) => return ControlFlow::Break(Some(cause)),
                Err(Setback::Passing(cause)) => {
                    self.candidate.remote.post(move |worker| worker.health.cut_off(cause.to_string()));
                    self.pause(AFTER_FAILURE)?;
                }
            }
        }
    }

    /// One look at the lease. Once that is ours, it returns the journal and when the lease began.
    fn stand_by(
        &self,
        follower: &mut Follower,
        lease: &mut Lease,
        is_behind: &mut bool,
        checked: &mut Option<Holder>,
    ) -> Result<Option<(Writer, Instant)>, Setback> {
        let remote = &self.candidate.remote;
        let is_renewed = lease.look()?;
        // Also one whose lease has run out: it may only be frozen, and the broker has its session.
        if let Some(peer) = lease.other_holder().filter(|&peer| Some(peer) != checked.as_ref()) {
            self.check_peer(checked.insert(peer.clone()))?;
        }
        // Before the journal is read, which may take longer than a term.
        let leader = lease.rival().cloned();
        if !(*is_behind || is_renewed || leader.is_none()) {
            return Ok(None);
        }
        self.catch_up(follower)?;
        *is_behind = false;
        if let Some(Holder { name, .. }) = leader {
            // A server may answer for a while without a quorum, but nothing can be written.
            if is_renewed {
                remote.post(move |worker| worker.stand_behind(&name));
            }
            return Ok(None);
        }
        let since = Instant::now();
        if !lease.take()? {
            return Ok(None);
        }
        self.catch_up(follower)?;
        Ok(Some((follower.claim(self.candidate.journal)?, since)))
    }

    fn catch_up(&self, follower: &mut Follower) -> Result<(), Setback> {
        let remote = &self.candidate.remote;
        follower.catch_up(|updates| remote.ask_and_wait(|worker| worker.follow(updates)).unwrap_or(Ok(())))?;
        let is_blank = follower.is_blank();
        remote.ask_and_wait(move |worker| worker.check_journal(is_blank)).unwrap_or(Ok(()))
    }

    fn check_peer(&self, Holder { name, client_id, broker, .. }: &Holder) -> Result<(), Setback> {
        let Candidate { client_id: ours, broker: our_broker, .. } = &self.candidate;
        if !broker.is_empty() && broker != our_broker {
            tracing::warn!(
                "{name} uses the broker {broker}, and this daemon {our_broker}. Unless those are one broker, stop this \
                 daemon: it would take over the journal of another plant"
            );
        }
        match client_id == ours {
            true => Ok(()),
            false => Err(Setback::Lasting(Error::new(format!(
                "{name} has the lease with the MQTT client id `{client_id}`, and this daemon has `{ours}`. A plant's \
                 daemons must share one, so that the broker lets only one of them publish; check `--client-id` and \
                 `topic_root`. To change the id, first stop a leader that has the old one with SIGTERM"
            )))),
        }
    }

    /// Renews the lease until another daemon has it or the journal.
    fn lead(&self, lease: &mut Lease, mut permit: Permit, fenced_out: &AtomicBool) -> Step {
        let (remote, unanswered) = (&self.candidate.remote, Arc::new(AtomicU32::new(0)));
        loop {
            self.candidate.permit.send_replace(Some(permit));
            self.pause(RENEWAL)?;
            if fenced_out.load(Ordering::Relaxed) {
                return ControlFlow::Continue(());
            }
            if unanswered.load(Ordering::Relaxed) >= MOST_UNANSWERED {
                continue;
            }
            let began = Instant::now();
            match lease.renew() {
                Ok(false) => return ControlFlow::Continue(()),
                Ok(true) => {
                    permit.until = began + TERM;
                    unanswered.fetch_add(1, Ordering::Relaxed);
                    let unanswered = unanswered.clone();
                    remote.post(move |worker| {
                        unanswered.store(0, Ordering::Relaxed);
                        worker.keep_leading();
                    });
                }
                Err(_) if Instant::now() < permit.until => {}
                Err(cause) => remote.post(move |worker| worker.health.cut_off(cause.to_string())),
            }
        }
    }
}
