//! Simulated annealing with geometric cooling.

use rand::RngExt;

use super::Random;
use super::moves::Moves;
use super::schedule::Schedule;
use crate::process::compact::Score;

/// Runs take turns: a small problem needs heat to leave its valley, and a large one would not find its way back.
const HOTTEST: [f64; 2] = [0.06, 0.6];
const COLDEST: f64 = 0.015;
/// How much more a move's harm to deadlines counts than its harm to the objective, each against its usual size.
const DEADLINE_WEIGHT: f64 = 20.0;

pub(super) struct Annealing {
    /// In units of the usual harm, so that it suits any objective and scale.
    temperature: f64,
    cooling: f64,
    steps_left: u64,
    harm: Mean,
    harm_to_deadlines: Mean,
}

/// Follows about the last thousand values.
#[derive(Default)]
struct Mean {
    value: f64,
    count: f64,
}

impl Mean {
    /// Also takes the change in, if it is a harm.
    fn relative(&mut self, change: f64) -> f64 {
        if change > 0.0 {
            self.count = (self.count + 1.0).min(1000.0);
            self.value += (change - self.value) / self.count;
        }
        if change == 0.0 { 0.0 } else { change / self.value.max(f64::MIN_POSITIVE) }
    }
}

impl Annealing {
    pub fn new(tasks: usize, run: u32) -> Annealing {
        // Each run cools more slowly than the last, so that there is a good result whenever the search is stopped.
        let (steps, hottest) = ((tasks as u64 * 20 + 200) << (run / 2).min(8), HOTTEST[run as usize % 2]);
        let cooling = libm::pow(COLDEST / hottest, 1.0 / steps as f64);
        Annealing {
            temperature: hottest,
            cooling,
            steps_left: steps,
            harm: Mean::default(),
            harm_to_deadlines: Mean::default(),
        }
    }

    pub fn is_cold(&self) -> bool {
        self.steps_left == 0
    }

    pub fn step(&mut self, schedule: &mut Schedule, moves: &mut Moves, random: &mut Random) {
        self.temperature *= self.cooling;
        self.steps_left = self.steps_left.saturating_sub(1);
        let before = schedule.score;
        let Some(trial) = moves.sample(schedule, random).and_then(|change| schedule.attempt(change)) else { return };
        if self.accepts(before, schedule.score, random) { schedule.keep(trial) } else { schedule.undo(trial) }
    }

    fn accepts(&mut self, before: Score, after: Score, random: &mut Random) -> bool {
        let harm = match after.past_deadlines - before.past_deadlines {
            0.0 => self.harm.relative(after.objective - before.objective),
            later => DEADLINE_WEIGHT * self.harm_to_deadlines.relative(later),
        };
        harm <= 0.0 || random.random::<f64>() < libm::exp(-harm / self.temperature)
    }
}
