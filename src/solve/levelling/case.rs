//! A levelling problem in plain numbers. Times are milliseconds from its start, and work is such time times an amount.

use std::ops::Range;

pub(crate) struct Case {
    pub period: i64,
    /// The last period ends here, and may be shorter.
    pub horizon: i64,
    pub supplies: Vec<Supply>,
    /// Each comes after those that it waits for.
    pub jobs: Vec<Job>,
    /// How long one extra person works in a period, if only whole people can be had.
    pub person: Option<i64>,
}

/// A machine or a shared resource.
pub(crate) struct Supply {
    /// The work that it can do in each period.
    pub capacities: Vec<f64>,
    /// For how long it is closed in each period.
    pub breaks: Vec<i64>,
    /// Money for an hour of extra work.
    pub rate: f64,
}

pub(crate) struct Job {
    pub release: i64,
    pub deadline: i64,
    pub is_running: bool,
    pub predecessors: Vec<usize>,
    pub leaders: Vec<usize>,
    /// The one that can be over soonest comes first. There is at least one.
    pub ways: Vec<Way>,
    /// Supplies and amounts.
    pub needs: Vec<(usize, f64)>,
}

pub(crate) struct Way {
    pub supply: usize,
    pub work: i64,
    /// How long that work takes at the most and at the least intensity.
    pub shortest: i64,
    pub longest: i64,
    /// Whether it may also stand still for as long as its machine's breaks.
    pub pauses: bool,
}

impl Job {
    pub fn may_pause(&self) -> bool {
        self.ways.iter().any(|way| way.pauses)
    }
}

/// The earliest and the latest, by chains of shortest durations.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    pub start: (i64, i64),
    pub end: (i64, i64),
}

impl Case {
    pub fn periods(&self) -> Range<usize> {
        0..self.horizon.unsigned_abs().div_ceil(self.period.unsigned_abs()) as usize
    }

    pub fn bounds(&self, period: usize) -> (i64, i64) {
        let from = period as i64 * self.period;
        (from, self.horizon.min(from + self.period))
    }

    /// Those that a job could work in. There is at least one, unless it is too late for all.
    pub fn periods_of(&self, window: &Window) -> Range<usize> {
        let period_at = |instant: i64| (instant.clamp(0, self.horizon - 1) / self.period) as usize;
        period_at(window.start.0)..period_at(window.start.0.max(window.end.1 - 1)) + 1
    }

    /// The work of one extra person.
    pub fn person_in(&self, period: usize) -> Option<f64> {
        let (from, until) = self.bounds(period);
        self.person.map(|person| person.min(until - from) as f64)
    }

    pub fn windows(&self) -> Vec<Window> {
        let mut windows: Vec<Window> = Vec::new();
        for job in &self.jobs {
            let ends = job.predecessors.iter().map(|&before| windows[before].end.0);
            let start = ends.chain(job.leaders.iter().map(|&it| windows[it].start.0)).fold(job.release, i64::max);
            let latest_start = if job.is_running { start } else { job.deadline };
            windows.push(Window { start: (start, latest_start), end: (start + job.ways[0].shortest, job.deadline) });
        }
        for (number, job) in self.jobs.iter().enumerate().rev() {
            let latest = windows[number].start.1.min(windows[number].end.1 - job.ways[0].shortest);
            windows[number].start.1 = latest;
            job.predecessors.iter().for_each(|&it| windows[it].end.1 = windows[it].end.1.min(latest));
            job.leaders.iter().for_each(|&it| windows[it].start.1 = windows[it].start.1.min(latest));
        }
        windows
    }

    /// The amounts of work to be chosen: one for each job, period of its window, and supply that it could use.
    pub fn size(&self, windows: &[Window]) -> usize {
        let of_job =
            |(job, window): (&Job, &Window)| self.periods_of(window).len() * (job.ways.len() + job.needs.len());
        self.jobs.iter().zip(windows).map(of_job).sum()
    }
}
