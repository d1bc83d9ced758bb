//! Messages that are in no epoch yet, and how many of them one epoch takes.

use std::collections::VecDeque;

use crate::bus::Message;

pub(super) const MESSAGES_IN_EPOCH: usize = 1024;
/// A larger message has an epoch to itself.
const BYTES_IN_EPOCH: usize = 256 << 10;

/// Each message has a ticket.
pub(super) struct Backlog<Ticket> {
    messages: VecDeque<(Message, Ticket)>,
    bytes: usize,
}

impl<Ticket> Default for Backlog<Ticket> {
    fn default() -> Self {
        Backlog { messages: VecDeque::new(), bytes: 0 }
    }
}

impl<Ticket> Backlog<Ticket> {
    pub fn push(&mut self, message: Message, ticket: Ticket) {
        self.bytes += message.payload.len();
        self.messages.push_back((message, ticket));
    }

    pub fn is_empty(&self) -> bool {
        self.messages.is_empty()
    }

    pub fn fills_an_epoch(&self) -> bool {
        self.messages.len() >= MESSAGES_IN_EPOCH || self.bytes >= BYTES_IN_EPOCH
    }

    pub fn take_epoch(&mut self) -> (Vec<Message>, Vec<Ticket>) {
        let mut bytes = 0;
        let fitting = self.messages.iter().take(MESSAGES_IN_EPOCH).take_while(|(message, _)| {
            bytes += message.payload.len();
            bytes <= BYTES_IN_EPOCH
        });
        let count = fitting.count().max(1).min(self.messages.len());
        self.messages.drain(..count).inspect(|(message, _)| self.bytes -= message.payload.len()).unzip()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn epochs(sizes: &[usize]) -> Vec<Vec<usize>> {
        let mut backlog = Backlog::default();
        sizes.iter().enumerate().for_each(|(ticket, &size)| backlog.push(Message::new("t", vec![0; size]), ticket));
        assert!(backlog.fills_an_epoch());
        let epochs = std::iter::from_fn(|| (!backlog.is_empty()).then(|| backlog.take_epoch().1)).collect();
        assert!(!backlog.fills_an_epoch());
        epochs
    }

    #[test]
    fn an_epoch_is_bounded_by_count_and_by_bytes_and_keeps_the_order() {
        assert_eq!(epochs(&[1; 1030]).iter().map(Vec::len).collect::<Vec<_>>(), [1024, 6]);
        let half = BYTES_IN_EPOCH / 2;
        assert_eq!(epochs(&[half, half, 1, 8 << 20, 1, 1]), [vec![0, 1], vec![2], vec![3], vec![4, 5]]);
    }
}
