//! Whether the daemon is dispatching, and if not, why. Each trouble is logged once, when it begins.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use crate::bus::Broker;

const READING: &str = "standby: reading the journal";
/// What is tried again is denied again well within this. A command's topic may never be used again.
const DENIAL_LIFE: Duration = Duration::from_secs(60);

pub(crate) struct Health {
    broker: Broker,
    /// None while subscribed.
    offline: Option<String>,
    /// The same for the Sparkplug connection, if there is one.
    host_offline: Option<String>,
    has_host: bool,
    stalled: Option<String>,
    /// By topic, each with its last occurrence.
    denials: BTreeMap<String, (String, Instant)>,
    /// None with a journal in a folder.
    seat: Option<Seat>,
}

/// A daemon's place among those that share a journal on NATS.
struct Seat {
    /// None while it leads.
    standby: Option<String>,
    /// Why the cluster is of no use.
    cut_off: Option<String>,
    has_read_journal: bool,
}

impl Health {
    pub(super) fn new(broker: Broker, has_host: bool, is_on_nats: bool) -> Health {
        let host_offline = has_host.then(|| format!("connecting to {broker} as a Sparkplug host"));
        Health {
            offline: Some(format!("connecting to {broker}")),
            host_offline,
            has_host,
            broker,
            stalled: None,
            denials: BTreeMap::new(),
            seat: is_on_nats.then(|| Seat { standby: Some(READING.into()), cut_off: None, has_read_journal: false }),
        }
    }

    pub fn troubles(&self) -> Vec<String> {
        let of_seat = self.seat.iter().flat_map(|seat| seat.standby.iter().chain(&seat.cut_off));
        let denials = self.denials.values().map(|(trouble, _)| trouble);
        let of_leader = self.offline.iter().chain(&self.host_offline).chain(&self.stalled).chain(denials);
        of_seat.chain(of_leader.filter(|_| !self.is_standby())).cloned().collect()
    }

    /// Why this daemon may not even try to write the journal.
    pub(super) fn bar(&self) -> Option<&str> {
        self.seat.as_ref().and_then(|seat| seat.standby.as_deref().or(seat.cut_off.as_deref()))
    }

    pub(super) fn is_standby(&self) -> bool {
        self.seat.as_ref().is_some_and(|seat| seat.standby.is_some())
    }

    /// Whether the cluster answers. None with a journal in a folder.
    pub(super) fn has_quorum(&self) -> Option<bool> {
        self.seat.as_ref().map(|seat| seat.has_read_journal && seat.cut_off.is_none())
    }

    pub(super) fn knows_state(&self) -> bool {
        self.seat.as_ref().is_none_or(|seat| seat.has_read_journal)
    }

    pub(super) fn cut_off(&mut self, cause: String) {
        let Some(seat) = &mut self.seat else { return };
        // The causes take turns during an outage, so only the first is logged, unless the daemon has never got through.
        if seat.cut_off.as_ref().is_none_or(|earlier| *earlier != cause && !seat.has_read_journal) {
            let outcome = if seat.standby.is_some() { "cannot take over" } else { "dispatches nothing" };
            tracing::error!("{cause}; meanwhile this daemon {outcome}");
        }
        seat.cut_off = Some(cause);
    }

    /// True if it was cut off until now.
    pub(super) fn in_touch(&mut self) -> bool {
        let was_cut_off = self.seat.as_mut().is_some_and(|seat| seat.cut_off.take().is_some());
        if was_cut_off {
            tracing::info!("the NATS cluster is in order again");
        }
        was_cut_off
    }

    pub(super) fn stands_behind(&mut self, leader: &str) {
        self.take_seat(Some(format!("standby: {leader} leads")));
    }

    pub(super) fn leads(&mut self) {
        self.take_seat(None);
    }

    fn take_seat(&mut self, standby: Option<String>) {
        self.in_touch();
        let Some(seat) = self.seat.as_mut().filter(|seat| seat.standby != standby) else { return };
        tracing::info!("{}", standby.as_deref().unwrap_or("this daemon leads"));
        (seat.standby, seat.has_read_journal) = (standby, true);
    }

    pub(super) fn deposed(&mut self) {
        tracing::warn!("another daemon has taken over, so this one becomes a standby");
        *self = Health::new(self.broker.clone(), self.has_host, true);
    }

    pub(super) fn is_connected(&self) -> bool {
        self.offline.is_none()
    }

    /// Whether nothing may be decided.
    pub(super) fn is_stalled(&self) -> bool {
        self.stalled.is_some() || self.bar().is_some()
    }

    pub(super) fn has_denials(&self) -> bool {
        !self.denials.is_empty()
    }

    pub(super) fn is_denied(&self, topic: &str) -> bool {
        self.denials.contains_key(topic)
    }

    pub(super) fn subscribed(&mut self) {
        self.offline = None;
        tracing::info!("connected to {}", self.broker);
    }

    pub(super) fn lost(&mut self, cause: &str) {
        let trouble = format!("no connection to {}: {cause}", self.broker);
        if self.offline.as_ref() != Some(&trouble) {
            tracing::warn!("{trouble}; trying again");
        }
        self.offline = Some(trouble);
    }

    pub(super) fn host_subscribed(&mut self) {
        if self.host_offline.take().is_some() {
            tracing::info!("online as a Sparkplug host");
        }
    }

    pub(super) fn host_lost(&mut self, cause: &str) {
        let trouble = format!("no Sparkplug connection to {}: {cause}", self.broker);
        if self.host_offline.as_ref() != Some(&trouble) {
            tracing::warn!("{trouble}; trying again");
        }
        self.host_offline = Some(trouble);
    }

    pub(super) fn stall(&mut self, cause: String) {
        if self.stalled.is_none() {
            tracing::error!("{cause}; nothing is dispatched or acknowledged until it can be");
        }
        self.stalled = Some(cause);
    }

    pub(super) fn committed(&mut self) {
        if self.stalled.take().is_some() {
            tracing::info!("the journal can be written again");
        }
    }

    pub(super) fn denied(&mut self, topic: String, cause: &str) {
        let trouble = format!("the broker denies publishing to {topic}: {cause}");
        if !self.is_denied(&topic) {
            tracing::error!("{trouble}");
        }
        self.denials.insert(topic, (trouble, Instant::now()));
    }

    pub(super) fn forget_old_denials(&mut self, now: Instant) {
        self.denials.retain(|_, (_, last)| now.duration_since(*last) < DENIAL_LIFE);
    }

    pub(super) fn delivered(&mut self, topic: &str) {
        if self.denials.remove(topic).is_some() {
            tracing::info!("the broker accepts {topic} again");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_denial_that_does_not_recur_lapses() {
        let (mut health, before) =
            (Health::new(Broker::plain(([127, 0, 0, 1], 1).into()), false, false), Instant::now());
        health.subscribed();
        health.denied("go/a-1".into(), "NotAuthorized");
        health.forget_old_denials(before + Duration::from_secs(59));
        assert_eq!(health.troubles(), ["the broker denies publishing to go/a-1: NotAuthorized"]);
        health.forget_old_denials(Instant::now() + Duration::from_secs(60));
        assert_eq!(health.troubles(), [""; 0]);
    }
}
