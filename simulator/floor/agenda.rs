//! Things that will happen, earliest first, and in the order they were added within one instant.

use std::collections::BTreeMap;

pub struct Agenda<T> {
    entries: BTreeMap<Ticket, T>,
    added: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket {
    pub at: i64,
    number: u64,
}

impl<T> Default for Agenda<T> {
    fn default() -> Agenda<T> {
        Agenda { entries: BTreeMap::new(), added: 0 }
    }
}

impl<T> Agenda<T> {
    pub fn add(&mut self, at: i64, entry: T) -> Ticket {
        self.added += 1;
        let ticket = Ticket { at, number: self.added };
        self.entries.insert(ticket, entry);
        ticket
    }

    pub fn withdraw(&mut self, ticket: Ticket) {
        self.entries.remove(&ticket);
    }

    pub fn next_time(&self) -> Option<i64> {
        self.entries.first_key_value().map(|(ticket, _)| ticket.at)
    }

    pub fn take_due(&mut self, now: i64) -> Option<(i64, T)> {
        let (ticket, entry) = self.entries.first_entry().filter(|first| first.key().at <= now)?.remove_entry();
        Some((ticket.at, entry))
    }
}
