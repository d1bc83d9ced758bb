//! The plan of a two-machine job shop, which needs no search.

use crate::Policy;
use crate::dispatch::Sequences;
use crate::process::State;
use crate::solve::{Found, Method, Settings, Stop};
use crate::stability::two_machine::{Report, Steering};

/// The order that the daemon would begin with, if the work qualifies, and what is proven of it.
pub(super) fn plan(initial: &State, settings: &Settings) -> (Option<Found>, Report) {
    let is_wanted = settings.policy == Policy::Almm && settings.method == Method::Auto;
    let mut steering = Steering::default();
    steering.review(initial, is_wanted, &mut Vec::new());
    let found = steering.course().map(|course| {
        let tasks = course.sequences.iter().map(|sequence| sequence.iter().copied().collect()).collect();
        let mut last = initial.clone();
        let bookings =
            Sequences { tasks, first_unknown_order: initial.next_order(), ..Sequences::default() }.play(&mut last);
        // Even without a certificate the order is optimal for the midpoints, by Jackson's theorem.
        let lower_bound = last.outcome().objective;
        Found {
            bookings,
            visits: Vec::new(),
            last,
            lower_bound,
            iterations: 0,
            stop: Stop::Bound,
            is_optimal: true,
            sample: None,
            ruled_out: None,
        }
    });
    (found, steering.report(initial, is_wanted))
}
