//! The papers' process written out again, with nothing of dispatchd: a brute force, and a check of its plans.

use serde_json::Value;

use super::mine::{HOUR, Mine};

#[derive(Clone)]
struct Works<'a> {
    mine: &'a Mine,
    now: i64,
    /// Of standing idle until now, and of all that has been begun beyond standing idle.
    cost: f64,
    begun: Vec<bool>,
    finished: Vec<bool>,
    /// For each machine, where it is or will be, and its heading with the end of that.
    places: Vec<usize>,
    jobs: Vec<Option<(usize, i64)>>,
}

fn millis(metres: f64, speed: f64) -> i64 {
    (metres * HOUR / speed).round() as i64
}

impl<'a> Works<'a> {
    fn new(mine: &'a Mine) -> Works<'a> {
        let (none, machines) = (vec![false; mine.headings.len()], mine.machines.len());
        Works {
            mine,
            now: 0,
            cost: 0.0,
            begun: none.clone(),
            finished: none,
            places: vec![0; machines],
            jobs: vec![None; machines],
        }
    }

    /// To each node through finished headings, by Ford's algorithm.
    fn travel_times(&self, machine: usize) -> Vec<Option<i64>> {
        let mut times = vec![None; self.mine.nodes];
        times[self.places[machine]] = Some(0);
        loop {
            let before = times.clone();
            for (heading, _) in self.mine.headings.iter().zip(&self.finished).filter(|(_, finished)| **finished) {
                let leg = self.mine.machines[machine].travel_speed.map_or(0, |speed| millis(heading.metres, speed));
                for [from, to] in [heading.ends, [heading.ends[1], heading.ends[0]]] {
                    times[to] = times[from].map(|time| time + leg).into_iter().chain(times[to]).min();
                }
            }
            if times == before {
                return times;
            }
        }
    }

    /// From the nearer end. None if the heading is not open.
    fn begin(&self, machine: usize, number: usize, travel_times: &[Option<i64>]) -> Option<Works<'a>> {
        let (heading, spec) = (&self.mine.headings[number], self.mine.machines[machine]);
        let (travel, end) = (0..2).filter_map(|end| Some((travel_times[heading.ends[end]]?, end))).min()?;
        let work = millis(heading.metres, spec.work_speed);
        let mut next = (!self.begun[number] && self.jobs[machine].is_none()).then(|| self.clone())?;
        next.cost += ((spec.travelling - spec.idle) * travel as f64 + (spec.working - spec.idle) * work as f64) / HOUR;
        next.begun[number] = true;
        next.places[machine] = heading.ends[1 - end];
        next.jobs[machine] = Some((number, self.now + travel + work));
        Some(next)
    }

    fn standing_rate(&self) -> f64 {
        self.mine.machines.iter().map(|machine| machine.idle).sum::<f64>() / HOUR
    }

    fn run_until(&mut self, instant: i64) {
        self.cost += self.standing_rate() * (instant - self.now) as f64;
        self.now = instant;
        for job in &mut self.jobs {
            if let Some((heading, _)) = job.take_if(|&mut (_, end)| end <= instant) {
                self.finished[heading] = true;
            }
        }
    }

    fn must_miss_a_deadline(&self) -> bool {
        let fastest = self.mine.machines.iter().map(|machine| machine.work_speed).fold(0.0, f64::max);
        let unbegun = (0..self.begun.len()).filter(|&number| !self.begun[number]);
        let soonest = unbegun.map(|number| (number, self.now + millis(self.mine.headings[number].metres, fastest)));
        let mut ends = soonest.chain(self.jobs.iter().flatten().copied());
        ends.any(|(number, end)| self.mine.headings[number].deadline.is_some_and(|deadline| end > deadline))
    }

    /// The works stand at least as long as the last machine works. Holds while travel costs more than standing.
    fn least_cost(&self) -> f64 {
        let last = self.jobs.len() - 1;
        let price_of = |metres: f64| {
            let prices = self.mine.machines.iter().enumerate().map(|(number, machine)| {
                let rate =
                    (machine.working - machine.idle) / HOUR + if number == last { self.standing_rate() } else { 0.0 };
                rate * millis(metres, machine.work_speed) as f64
            });
            prices.fold(f64::INFINITY, f64::min)
        };
        let unbegun = self.mine.headings.iter().zip(&self.begun).filter(|(_, begun)| !**begun);
        let busy_for = self.jobs[last].map_or(0, |(_, end)| end - self.now);
        self.cost
            + self.standing_rate() * busy_for as f64
            + unbegun.map(|(heading, _)| price_of(heading.metres)).sum::<f64>()
    }

    /// Tries every open heading, and standing, for this machine and those after it.
    fn review(mut self, machine: usize, best: &mut f64) {
        if self.must_miss_a_deadline() || self.least_cost() >= *best - 1e-6 {
            return;
        }
        if machine == self.jobs.len() {
            match self.jobs.iter().flatten().map(|&(_, end)| end).min() {
                Some(next_end) => {
                    self.run_until(next_end);
                    self.review(0, best);
                }
                None if !self.finished.contains(&false) => *best = self.cost,
                None => {}
            }
            return;
        }
        let travel_times = self.jobs[machine].is_none().then(|| self.travel_times(machine));
        let starts =
            travel_times.iter().flat_map(|times| (0..self.begun.len()).filter_map(|it| self.begin(machine, it, times)));
        let mut choices: Vec<Works<'_>> = starts.chain([self.clone()]).collect();
        choices.sort_by(|a, b| a.least_cost().total_cmp(&b.least_cost()));
        choices.into_iter().for_each(|next| next.review(machine + 1, best));
    }
}

/// None if no plan keeps every deadline.
pub fn least_cost(mine: &Mine) -> Option<f64> {
    let mut best = f64::INFINITY;
    Works::new(mine).review(0, &mut best);
    best.is_finite().then_some(best)
}

/// Plays what `dispatchd plan --json` printed. Gives its cost, or None if it misses a deadline.
pub fn checked_cost(mine: &Mine, plan: &Value) -> Result<Option<f64>, String> {
    let read = |row: &Value| {
        let instant = |key: &str| (row[key].as_f64().unwrap_or_default() * 1000.0).round() as i64;
        let number = |key: &str| row[key].as_str()?.parse::<usize>().ok();
        Some((instant("start") - instant("setup"), instant("end"), number("machine")?, number("order")?))
    };
    let rows = plan["operations"].as_array().and_then(|rows| rows.iter().map(read).collect::<Option<Vec<_>>>());
    let mut rows = rows.ok_or("the plan is unreadable")?;
    rows.sort_unstable();
    let (mut works, mut last_end, mut is_late) = (Works::new(mine), 0, false);
    for (from, end, machine, heading) in rows {
        works.run_until(from);
        let next = works.begin(machine, heading, &works.travel_times(machine));
        works = next
            .filter(|next| next.jobs[machine] == Some((heading, end)))
            .ok_or(format!("heading {heading} cannot be driven so"))?;
        last_end = last_end.max(end);
        is_late |= mine.headings[heading].deadline.is_some_and(|deadline| end > deadline);
    }
    works.run_until(last_end);
    if works.finished.contains(&false) || plan["objective"].as_f64().is_none_or(|cost| (cost - works.cost).abs() > 1e-3)
    {
        return Err(format!("the plan is not whole, or costs {} and not {}", works.cost, plan["objective"]));
    }
    Ok((!is_late).then_some(works.cost))
}
