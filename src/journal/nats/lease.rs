//! Whose turn it is to lead: a stream of one message, replaced by expected sequence.
//!
//! The message holds no time. Each daemon measures on its own monotonic clock how long the sequence has stood still.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::entry::{FORMAT, check_format};
use super::stream::Stream;
use super::{Cluster, Home, Setback};
use crate::Error;

/// A lease that has not been renewed for so long is free.
pub(crate) const TERM: Duration = Duration::from_secs(2);
const SUBJECT: &str = "holder";

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Holder {
    id: String,
    /// For people.
    pub name: String,
    /// The one it has at the MQTT broker.
    pub client_id: String,
    /// As it was told to reach it, so two names may be of one broker.
    #[serde(default)]
    pub broker: String,
}

#[derive(Serialize, Deserialize)]
struct Deed {
    format: u32,
    holder: Option<Holder>,
}

pub(crate) struct Lease {
    stream: Stream,
    own: Holder,
    sequence: u64,
    holder: Option<Holder>,
    /// Since when every look has found this sequence.
    unchanged_since: Option<Instant>,
}

impl Lease {
    pub fn new(cluster: &Arc<Cluster>, home: &Home, client_id: &str, broker: &str) -> Result<Lease, Setback> {
        let stream = Stream::of(cluster, home, "lease");
        stream.ensure(true)?;
        let host = std::fs::read_to_string("/proc/sys/kernel/hostname").or_else(|_| std::env::var("COMPUTERNAME"));
        let name = format!("process {} on {}", std::process::id(), host.as_deref().map_or("some host", str::trim));
        let own = Holder { id: cluster.unique_name(), name, client_id: client_id.into(), broker: broker.into() };
        Ok(Lease { stream, own, sequence: 0, holder: None, unchanged_since: None })
    }

    /// True if it has been written since the last look, provided that one succeeded.
    pub fn look(&mut self) -> Result<bool, Setback> {
        // The holder cannot renew while the cluster is away, so a failure starts the count again.
        let since = self.unchanged_since.take();
        let (sequence, holder) = match self.stream.last_on(SUBJECT)? {
            Some(stored) => {
                check_format(&stored.payload).map_err(|cause| Setback::Lasting(self.stream.error(cause)))?;
                (stored.sequence, serde_json::from_slice::<Deed>(&stored.payload).ok().and_then(|deed| deed.holder))
            }
            None => (self.stream.extent()?.last, None),
        };
        let has_changed = sequence != self.sequence;
        self.unchanged_since = since.filter(|_| !has_changed).or_else(|| Some(Instant::now()));
        (self.sequence, self.holder) = (sequence, holder);
        Ok(has_changed && since.is_some())
    }

    /// Who else has it or has let it run out, as of the last look.
    pub fn other_holder(&self) -> Option<&Holder> {
        self.holder.as_ref().filter(|holder| **holder != self.own)
    }

    /// Who else holds it, as of the last look.
    pub fn rival(&self) -> Option<&Holder> {
        let has_run_out = self.unchanged_since.is_some_and(|since| since.elapsed() >= TERM);
        self.other_holder().filter(|_| !has_run_out)
    }

    /// False if it has been written since the last look.
    pub fn take(&mut self) -> Result<bool, Error> {
        self.write(Some(self.own.clone()))
    }

    /// False if it has gone to another daemon.
    pub fn renew(&mut self) -> Result<bool, Error> {
        if self.take()? {
            return Ok(true);
        }
        // A renewal that timed out may have landed.
        self.look()?;
        match self.holder.as_ref() == Some(&self.own) {
            true if !self.take()? => Err(self.stream.error("an earlier renewal is still being replicated")),
            is_ours => Ok(is_ours),
        }
    }

    /// Lets a standby take over at once. If this fails, the lease runs out.
    pub fn release(&mut self) {
        let _ = self.write(None);
    }

    fn write(&mut self, holder: Option<Holder>) -> Result<bool, Error> {
        let deed = Deed { format: FORMAT, holder };
        let payload = serde_json::to_vec(&deed).unwrap_or_default();
        let since = self.unchanged_since.take();
        let has_landed = self.stream.append(SUBJECT, &payload.into(), self.sequence)?;
        match has_landed {
            true => (self.sequence, self.holder) = (self.sequence + 1, deed.holder),
            false => self.unchanged_since = since,
        }
        Ok(has_landed)
    }
}
