//! The plant's end of a network that loses messages: each topic resends its events until their receipts arrive.

use std::collections::{HashMap, VecDeque};

use dispatchd::Message;

use crate::failure::Failure;
use crate::floor::Floor;
use crate::wire::{Encoder, Notice, Report, Verdict};

/// Both are well inside the dispatcher's limits on one payload.
const BATCH_EVENTS: usize = 5000;
const BATCH_BYTES: usize = 1 << 20;

pub struct Link<'a> {
    encoder: Encoder<'a>,
    /// Keeps the event ids of this run apart from those of others.
    run: String,
    resend_after: i64,
    outboxes: Vec<Outbox>,
    /// The outbox that holds each event without a receipt.
    channels: HashMap<String, usize>,
    numbered: u64,
}

#[derive(Default)]
struct Outbox {
    events: VecDeque<Event>,
    /// How many at the front have been sent. The others wait, so that a loss cannot reorder them.
    in_flight: usize,
    first_sent: i64,
    last_sent: i64,
}

struct Event {
    id: String,
    json: String,
    report: Report,
}

impl<'a> Link<'a> {
    pub fn new(encoder: Encoder<'a>, run: String, resend_after: i64) -> Link<'a> {
        let outboxes = encoder.topics().iter().map(|_| Outbox::default()).collect();
        Link { encoder, run, resend_after, outboxes, channels: HashMap::new(), numbered: 0 }
    }

    pub fn queue(&mut self, report: Report) {
        self.numbered += 1;
        let (id, channel) = (format!("{}-{}", self.run, self.numbered), self.encoder.channel(&report));
        self.channels.insert(id.clone(), channel);
        self.outboxes[channel].events.push_back(Event { json: self.encoder.encode(&report, Some(&id)), id, report });
    }

    /// What to publish now, for the first time or again.
    pub fn transmit(&mut self, now: i64) -> Vec<Message> {
        let mut messages = Vec::new();
        for (outbox, topic) in self.outboxes.iter_mut().zip(self.encoder.topics()) {
            if outbox.events.is_empty() || (outbox.in_flight > 0 && now - outbox.last_sent < self.resend_after) {
                continue;
            }
            if outbox.in_flight == 0 {
                (outbox.in_flight, outbox.first_sent) = (outbox.batch_size(), now);
            }
            outbox.last_sent = now;
            let events: Vec<&str> = outbox.events.iter().take(outbox.in_flight).map(|event| &*event.json).collect();
            messages.push(Message::new(topic.clone(), format!("[{}]", events.join(",")).into_bytes()));
        }
        messages
    }

    pub fn next_resend(&self) -> Option<i64> {
        self.in_flight().map(|outbox| outbox.last_sent.saturating_add(self.resend_after)).min()
    }

    /// When the oldest event without a receipt was first sent.
    pub fn waiting_since(&self) -> Option<i64> {
        self.in_flight().map(|outbox| outbox.first_sent).min()
    }

    fn in_flight(&self) -> impl Iterator<Item = &Outbox> {
        self.outboxes.iter().filter(|outbox| outbox.in_flight > 0)
    }

    pub fn deliver(&mut self, now: i64, notice: &Notice, floor: &mut Floor) -> Result<(), Failure> {
        let Notice::Receipts(receipts) = notice else { return floor.hear(now, notice) };
        for receipt in receipts {
            // The others answer repeats, or somebody else's events.
            let Some(report) = receipt.id.as_deref().and_then(|id| self.settle(id)) else { continue };
            if receipt.result == Verdict::Rejected {
                floor.rejected(now, std::slice::from_ref(&report), receipt)?;
            }
            floor.receipted(now, &report)?;
        }
        Ok(())
    }

    fn settle(&mut self, id: &str) -> Option<Report> {
        let outbox = &mut self.outboxes[self.channels.remove(id)?];
        let position = outbox.events.iter().take(outbox.in_flight).position(|event| event.id == id)?;
        outbox.in_flight -= 1;
        outbox.events.remove(position).map(|event| event.report)
    }
}

impl Outbox {
    fn batch_size(&self) -> usize {
        let mut bytes = 0;
        let fitting = self.events.iter().take(BATCH_EVENTS).take_while(|event| {
            bytes += event.json.len();
            bytes <= BATCH_BYTES
        });
        fitting.count().max(1)
    }
}
