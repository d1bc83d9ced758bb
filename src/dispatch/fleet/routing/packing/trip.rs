//! One load of a vehicle, from the depot and back.

use crate::dispatch::fleet::routing::problem::{JobIx, Problem};
use crate::model::{Bulk, Handling, Place, VehicleIx};

#[derive(Clone, Debug)]
pub(super) struct Trip {
    /// Any that is like this one may make it.
    pub vehicle: VehicleIx,
    /// In the order of loading.
    pub jobs: Vec<JobIx>,
    pub cost: f64,
    burden: i64,
    bulk: Bulk,
}

impl Trip {
    pub fn empty(vehicle: VehicleIx) -> Trip {
        Trip { vehicle, jobs: Vec::new(), cost: 0.0, burden: 0, bulk: Bulk::default() }
    }

    fn bulk_of(&self, problem: &Problem, job: JobIx) -> Bulk {
        let decks = problem.plant.vehicles[self.vehicle].decks.as_ref();
        decks.map_or(Bulk::default(), |decks| decks.bulk(problem.jobs[job].height))
    }

    /// If not, the job fits nowhere in it.
    pub fn may_take(&self, problem: &Problem, job: JobIx) -> bool {
        let described = &problem.plant.vehicles[self.vehicle];
        self.burden + problem.jobs[job].size <= described.capacity.0
            && described.decks.as_ref().is_none_or(|it| it.may_hold(self.bulk.plus(self.bulk_of(problem, job))))
    }

    /// What the job adds at least, and where. Among the loads for one place, the most awkward go in first.
    pub fn cheapest_place(&self, problem: &Problem, depot: Place, job: JobIx) -> (f64, usize) {
        let (to, roads) = (problem.jobs[job].to, &problem.roads);
        if let Some(first) = self.jobs.iter().position(|&other| problem.jobs[other].to == to) {
            let awkwardness = |job: JobIx| self.bulk_of(problem, job).awkwardness();
            let goes_first = |&&other: &&JobIx| problem.jobs[other].to == to && awkwardness(other) >= awkwardness(job);
            return (0.0, first + self.jobs[first..].iter().take_while(goes_first).count());
        }
        let (mut best, mut after) = ((f64::INFINITY, 0), depot);
        for (position, before) in self.jobs.iter().map(|&it| problem.jobs[it].to).chain([depot]).enumerate() {
            if before != after || position == 0 {
                let detour = roads.distance(before, to) + roads.distance(to, after) - roads.distance(before, after);
                best = if detour < best.0 { (detour, position) } else { best };
            }
            after = before;
        }
        (problem.carriers[self.vehicle].rate * best.0, best.1)
    }

    /// Changes nothing, and returns false, if there is no load plan with the job there.
    pub fn take(&mut self, problem: &Problem, job: JobIx, (added, position): (f64, usize)) -> bool {
        self.jobs.insert(position, job);
        let fits = problem.plant.vehicles[self.vehicle].decks.as_ref().is_none_or(|decks| {
            let picks: Vec<_> = self.jobs.iter().map(|&job| Handling::On((), problem.jobs[job].height)).collect();
            decks.stow(&[], &picks).is_some()
        });
        if fits {
            self.bulk = self.bulk.plus(self.bulk_of(problem, job));
            (self.cost, self.burden) = (self.cost + added, self.burden + problem.jobs[job].size);
        } else {
            self.jobs.remove(position);
        }
        fits
    }

    /// Takes what it can of these jobs for one place, in their order. Loads of several slots leave gaps between each
    /// other, so it takes only its share of those.
    pub fn fill(&mut self, problem: &Problem, depot: Place, jobs: &mut Vec<JobIx>) {
        let room = problem.plant.vehicles[self.vehicle].decks.as_ref().map_or(0, |decks| decks.slot_count());
        let sizes = jobs.iter().map(|&job| self.bulk_of(problem, job).slots()).filter(|&slots| slots <= room);
        let (wide, all) = sizes.fold((0, 0), |(wide, all), slots| (wide + i32::from(slots > 1), all + slots));
        let (mut share, mut refused) = ((wide * room + all - 1) / all.max(1), Vec::new());
        jobs.retain(|&job| {
            let (height, is_wide) = (problem.jobs[job].height, self.bulk_of(problem, job).slots() > 1);
            if is_wide && share == 0 || refused.contains(&height) || !self.may_take(problem, job) {
                return true;
            }
            let is_taken = self.take(problem, job, self.cheapest_place(problem, depot, job));
            refused.extend((!is_taken).then_some(height));
            share -= i32::from(is_taken && is_wide);
            !is_taken
        });
    }

    /// Takes out the jobs that `goes` picks, and returns them.
    pub fn give_up(&mut self, problem: &Problem, depot: Place, goes: impl Fn(JobIx) -> bool) -> Vec<JobIx> {
        let gone: Vec<JobIx> = self.jobs.extract_if(.., |job| goes(*job)).collect();
        for &job in &gone {
            (self.burden, self.bulk) =
                (self.burden - problem.jobs[job].size, self.bulk.minus(self.bulk_of(problem, job)));
        }
        let places = self.jobs.iter().rev().map(|&job| problem.jobs[job].to).chain([depot]);
        let legs = places.scan(depot, |here, next| Some(problem.roads.distance(std::mem::replace(here, next), next)));
        self.cost = problem.carriers[self.vehicle].rate * legs.sum::<f64>();
        gone
    }
}
