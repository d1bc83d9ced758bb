//! The way from the plant to the daemon and back, with a broker in between.

use std::collections::VecDeque;

use dispatchd::Message;

use super::Tally;
use crate::floor::Agenda;
use crate::random::{Dice, Key};

pub struct Network {
    dice: Dice,
    loss: f64,
    repetition: f64,
    longest_delay: i64,
    /// Events overtake each other, and copies come late.
    to_daemon: Agenda<Message>,
    /// Vehicles' states keep their order, and none comes twice.
    states: VecDeque<(i64, Message)>,
    /// Publications keep their order on one connection. Only a command to a vehicle is lost without it.
    to_plant: VecDeque<(i64, Message)>,
}

impl Network {
    pub fn new(key: Key) -> Network {
        let mut dice = Dice::new(key);
        Network {
            loss: dice.pick([0.0, 0.05, 0.3]),
            repetition: dice.pick([0.0, 0.1, 0.4]),
            longest_delay: dice.pick([0, 20, 600]),
            dice,
            to_daemon: Agenda::default(),
            states: VecDeque::new(),
            to_plant: VecDeque::new(),
        }
    }

    pub fn heal(&mut self) {
        (self.loss, self.repetition, self.longest_delay) = (0.0, 0.0, self.longest_delay.min(20));
    }

    pub fn next_time(&self) -> Option<i64> {
        let fronts = [&self.states, &self.to_plant].into_iter().filter_map(VecDeque::front);
        fronts.map(|&(at, _)| at).chain(self.to_daemon.next_time()).min()
    }

    pub fn has_no_states(&self) -> bool {
        self.states.is_empty()
    }

    pub fn has_reached_plant(&self) -> bool {
        self.to_plant.is_empty()
    }

    pub fn send_to_daemon(&mut self, now: i64, message: Message, tally: &mut Tally) {
        if self.dice.chance(self.repetition) {
            tally.count("repeated_messages");
            self.to_daemon.add(now + self.dice.millis(0, 8000), message.clone());
        }
        if self.dice.chance(self.loss) {
            tally.count("lost_messages");
        } else {
            self.to_daemon.add(now + self.dice.millis(0, self.longest_delay), message);
        }
    }

    pub fn send_state(&mut self, now: i64, message: Message, tally: &mut Tally) {
        if self.dice.chance(self.loss) {
            return tally.count("lost_vda5050_states");
        }
        self.states.push_back((now + self.dice.millis(0, self.longest_delay), message));
    }

    pub fn arrivals_at_daemon(&mut self, now: i64) -> Vec<Message> {
        let next = || self.to_daemon.take_due(now).or_else(|| self.states.pop_front_if(|(at, _)| *at <= now));
        std::iter::from_fn(next).map(|(_, message)| message).collect()
    }

    pub fn send_to_plant(&mut self, now: i64, message: Message, tally: &mut Tally) {
        if message.at_most_once && self.dice.chance(self.loss) {
            return tally.count("lost_vda5050_commands");
        }
        self.to_plant.push_back((now + self.dice.millis(0, self.longest_delay), message));
    }

    /// The next publication, and whether the plant gets it twice.
    pub fn arrival_at_plant(&mut self, now: i64) -> Option<(Message, bool)> {
        let (_, message) = self.to_plant.pop_front_if(|(at, _)| *at <= now)?;
        let is_repeated = !message.at_most_once && self.dice.chance(self.repetition);
        Some((message, is_repeated))
    }

    /// Ends the daemon's connection. These publications still reach the plant, but the daemon never learns that.
    pub fn disconnect(&mut self) -> Vec<Message> {
        let through = self.dice.below(self.to_plant.len() + 1);
        self.to_plant.drain(..).take(through).map(|(_, message)| message).collect()
    }
}
