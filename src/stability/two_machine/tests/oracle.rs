//! Makespans by trying every schedule. It knows nothing of Johnson or Jackson.

/// A machine and a duration.
pub(crate) type Operation = (usize, i64);

/// When the machines and the jobs are free, and how many operations each job has behind it.
#[derive(Clone)]
pub(crate) struct Position {
    pub machines: [i64; 2],
    pub jobs: Vec<(i64, usize)>,
}

impl Position {
    pub fn start(jobs: usize) -> Position {
        Position { machines: [0; 2], jobs: vec![(0, 0); jobs] }
    }

    /// Appends the job's next operation, and returns its start.
    fn append(&mut self, job: usize, (machine, duration): Operation) -> i64 {
        let start = self.machines[machine].max(self.jobs[job].0);
        self.machines[machine] = start + duration;
        self.jobs[job] = (start + duration, self.jobs[job].1 + 1);
        start
    }

    /// With each machine keeping to its sequence of jobs.
    pub fn makespan(&self, jobs: &[Vec<Operation>], sequences: &[Vec<usize>; 2]) -> i64 {
        let (mut position, mut left) = (self.clone(), sequences.each_ref().map(Vec::as_slice));
        while left.iter().any(|sequence| !sequence.is_empty()) {
            let next = |job: usize| jobs[job][position.jobs[job].1];
            let machine = (0..2).find(|&it| left[it].first().is_some_and(|&job| next(job).0 == it)).unwrap();
            position.append(left[machine][0], next(left[machine][0]));
            left[machine] = &left[machine][1..];
        }
        assert!(position.jobs.iter().zip(jobs).all(|(&(_, done), job)| done == job.len()));
        position.machines[0].max(position.machines[1])
    }

    pub fn can_beat(&self, jobs: &[Vec<Operation>], makespan: i64) -> bool {
        self.can_beat_from(0, jobs, makespan)
    }

    /// Appends operations in the order of their starts, which reaches every semi-active schedule.
    fn can_beat_from(&self, last_start: i64, jobs: &[Vec<Operation>], makespan: i64) -> bool {
        let mut ends = self.machines;
        let open = || (0..jobs.len()).filter(|&job| self.jobs[job].1 < jobs[job].len());
        for &(machine, duration) in open().flat_map(|job| &jobs[job][self.jobs[job].1..]) {
            ends[machine] = ends[machine].max(last_start) + duration;
        }
        let leads_on = |job: usize| {
            let mut next = self.clone();
            let start = next.append(job, jobs[job][self.jobs[job].1]);
            start >= last_start && next.can_beat_from(start, jobs, makespan)
        };
        ends[0].max(ends[1]) < makespan && (open().next().is_none() || open().any(leads_on))
    }
}
