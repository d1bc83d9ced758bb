//! Checks that a receipt means what it promises: the event counts once, and for good.

use std::collections::HashSet;

use dispatchd::{Dispatcher, Message};

use crate::failure::Failure;
use crate::wire::{Notice, Verdict};

/// Well within the 50,000 event ids that a dispatcher remembers.
const RESENT_MESSAGES: usize = 10_000;

pub struct Audit<'a> {
    prefix: &'a str,
    sent: Vec<Message>,
    receipted: HashSet<String>,
}

impl Audit<'_> {
    pub fn new(prefix: &str) -> Audit<'_> {
        Audit { prefix, sent: Vec::new(), receipted: HashSet::new() }
    }

    pub fn sent(&mut self, message: &Message) {
        self.sent.push(message.clone());
    }

    pub fn published(&mut self, message: &Message) -> Result<(), Failure> {
        let Some(Notice::Receipts(receipts)) = Notice::decode_under(self.prefix, message).map_err(Failure::Finding)?
        else {
            return Ok(());
        };
        // One epoch may hold an event and its repeat, so the order within it does not count.
        let applied = receipts.iter().filter(|receipt| receipt.result == Verdict::Applied);
        for id in applied.filter_map(|receipt| receipt.id.as_ref()) {
            if !self.receipted.insert(id.clone()) {
                return Err(Failure::Finding(format!("event `{id}` was applied again after its receipt")));
            }
        }
        let repeats = receipts.into_iter().filter(|receipt| receipt.result == Verdict::Duplicate);
        self.receipted.extend(repeats.filter_map(|receipt| receipt.id));
        Ok(())
    }

    /// Sends the latest events once more. One that was lost since its receipt is applied again, or rejected.
    pub fn resend_all(&mut self, dispatcher: &mut Dispatcher, now: i64) -> Result<(), Failure> {
        let latest = &self.sent[self.sent.len().saturating_sub(RESENT_MESSAGES)..];
        for message in dispatcher.handle(now, latest).map_err(Failure::finding)? {
            let Some(Notice::Receipts(receipts)) =
                Notice::decode_under(self.prefix, &message).map_err(Failure::Finding)?
            else {
                continue;
            };
            let new_to_it = receipts.into_iter().filter(|receipt| receipt.result != Verdict::Duplicate);
            if let Some(id) = new_to_it.filter_map(|receipt| receipt.id).find(|id| self.receipted.contains(id)) {
                return Err(Failure::Finding(format!("event `{id}` was forgotten after its receipt")));
            }
        }
        Ok(())
    }
}
