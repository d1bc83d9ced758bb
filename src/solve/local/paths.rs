//! Longest paths through the graph of routings and machine sequences, in one direction.

use crate::process::compact::TaskIx;

/// What lies just before a task, or just after it in the other direction.
#[derive(Clone, Copy, Default)]
pub(super) struct Link {
    /// Its neighbour in the routing. Past the end of `Paths::length` this stands for an entry of `Paths::joins`.
    routing: u32,
    machine: u32,
    /// The time between it and that neighbour on the machine.
    pub gap: i64,
    /// The least length of a path that reaches it.
    pub floor: i64,
    /// Its own setup and work.
    pub span: i64,
}

impl Link {
    pub fn machine_neighbour(&self) -> TaskIx {
        self.machine as usize
    }

    pub fn join(&mut self, neighbour: TaskIx, gap: i64) {
        (self.machine, self.gap) = (neighbour as u32, gap);
    }
}

#[derive(Clone)]
pub(super) struct Paths {
    pub links: Vec<Link>,
    /// Of the longest path that ends with each task. One more entry, always zero, stands for no task.
    pub length: Vec<i64>,
    joins: Vec<Vec<TaskIx>>,
}

impl Paths {
    pub fn new<'a>(neighbours: impl ExactSizeIterator<Item = &'a [TaskIx]>) -> Paths {
        let (none, mut joins) = (neighbours.len(), Vec::new());
        let links = neighbours.map(|neighbours| {
            let routing = match neighbours {
                [] => none,
                &[only] => only,
                several => {
                    joins.push(several.to_vec());
                    none + joins.len()
                }
            };
            Link { routing: routing as u32, ..Link::default() }
        });
        Paths { links: links.collect(), length: vec![0; none + 1], joins }
    }

    /// The longest path that reaches the task other than along its machine.
    #[inline]
    pub fn by_routing(&self, task: TaskIx) -> i64 {
        let link = &self.links[task];
        link.floor.max(self.length.get(link.routing as usize).copied().unwrap_or_else(|| self.by_join(link)))
    }

    #[cold]
    fn by_join(&self, link: &Link) -> i64 {
        self.joins[link.routing as usize - self.length.len()].iter().map(|&task| self.length[task]).max().unwrap_or(0)
    }

    #[inline]
    pub fn by_machine(&self, task: TaskIx) -> i64 {
        let link = &self.links[task];
        self.length[link.machine_neighbour()] + link.gap
    }

    /// Whether any neighbour is marked.
    pub fn adjoins(&self, task: TaskIx, marks: &[bool]) -> bool {
        let link = &self.links[task];
        let in_join = || self.joins[link.routing as usize - marks.len()].iter().any(|&task| marks[task]);
        marks[link.machine_neighbour()] | marks.get(link.routing as usize).copied().unwrap_or_else(in_join)
    }

    /// Each task's neighbours must come before it, or be up to date.
    pub fn update<'a>(&mut self, tasks: impl Iterator<Item = &'a TaskIx>) {
        for &task in tasks {
            self.length[task] = self.by_routing(task).max(self.by_machine(task)) + self.links[task].span;
        }
    }
}
