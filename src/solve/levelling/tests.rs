//! The programme against cases worked by hand, and against a brute force over a grid of instants.

use std::time::{Duration, Instant};

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::allocation::{Allocation, Run, Use};
use super::case::{Case, Job, Supply, Way};
use super::solving::{Levelled, level};

const HOUR: i64 = 3_600_000;
/// The supply that jobs need, after two machines.
const CREW: usize = 2;

fn levelled(case: &Case) -> Levelled {
    level(case, &case.windows(), Instant::now() + Duration::from_secs(3600))
}

/// Periods of two hours.
fn case(crew: &[f64], jobs: Vec<Job>) -> Case {
    let supply = |amounts: &[f64], rate| Supply {
        capacities: amounts.iter().map(|it| it * 2.0 * HOUR as f64).collect(),
        breaks: vec![0; amounts.len()],
        rate,
    };
    let always = vec![1.0; crew.len()];
    let supplies = vec![supply(&always, 3.0), supply(&always, 2.0), supply(crew, 1.0)];
    Case { period: 2 * HOUR, horizon: 2 * HOUR * crew.len() as i64, supplies, jobs, person: None }
}

/// The hours are its shortest, its work and its longest.
fn job(machine: usize, hours: [i64; 3], people: f64, deadline: i64) -> Job {
    let [shortest, work, longest] = hours.map(|hours| hours * HOUR);
    Job {
        release: 0,
        deadline: deadline * HOUR,
        is_running: false,
        predecessors: Vec::new(),
        leaders: Vec::new(),
        ways: vec![Way { supply: machine, work, shortest, longest, pauses: false }],
        needs: vec![(CREW, people)],
    }
}

fn assert_costs(case: &Case, cost: f64) {
    let found = levelled(case);
    assert!(found.is_optimal() && (found.cost - cost).abs() < 1e-5, "{} is not {cost}", found.cost);
}

#[test]
fn a_job_that_can_be_stretched_needs_no_overtime() {
    // Two hours for two people, and there is one. Nobody is there in the middle period.
    assert_costs(&case(&[1.0, 0.0, 1.0], vec![job(0, [2, 2, 2], 2.0, 6)]), 2.0);
    assert_costs(&case(&[1.0, 1.0, 1.0], vec![job(0, [2, 2, 4], 2.0, 6)]), 0.0);
}

#[test]
fn a_job_stands_still_only_for_as_long_as_the_breaks_of_a_machine_that_it_uses() {
    // It would rather sit out the middle period, where each hour of work costs two.
    let mut case = case(&[1.0, 0.0, 1.0], vec![job(0, [2, 2, 2], 2.0, 6)]);
    case.jobs[0].ways[0].pauses = true;
    for (minutes, cost) in [([0, 120, 0], 0.0), ([0, 90, 0], 1.0), ([120, 0, 120], 2.0)] {
        case.supplies[0].breaks = minutes.map(|minutes| minutes * HOUR / 60).into();
        assert_costs(&case, cost);
    }
    case.supplies[1] = Supply { capacities: vec![0.0; 3], breaks: vec![2 * HOUR; 3], rate: 100.0 };
    let closed = Way { supply: 1, ..case.jobs[0].ways[0] };
    case.jobs[0].ways.push(closed);
    case.jobs[0].ways[0].pauses = false;
    assert_costs(&case, 2.0);
}

#[test]
fn a_chain_cannot_overlap_within_a_period() {
    // Each two of them would fit into the first period, but the third hour lies in the second.
    let link = |after: &[usize]| Job { predecessors: after.to_vec(), ..job(after.len(), [1, 1, 1], 1.0, 4) };
    assert_costs(&case(&[9.0, 0.0], vec![link(&[]), link(&[0]), link(&[1])]), 1.0);
}

#[test]
fn work_is_shared_among_alternative_machines() {
    // The second machine takes twice as long, and has one hour to spare. Half an hour of the first is still missing.
    let mut flexible = job(0, [1, 1, 1], 1.0, 2);
    flexible.ways.push(Way { supply: 1, work: 2 * HOUR, shortest: 2 * HOUR, longest: 2 * HOUR, pauses: false });
    assert_costs(&case(&[9.0], vec![job(0, [2, 2, 2], 1.0, 2), job(1, [1, 1, 1], 1.0, 2), flexible]), 1.5);
}

#[test]
fn running_work_stays_where_it_is() {
    let waiting = || job(0, [2, 2, 2], 1.0, 4);
    assert_costs(&case(&[0.0, 1.0], vec![waiting()]), 0.0);
    assert_costs(&case(&[0.0, 1.0], vec![Job { is_running: true, ..waiting() }]), 2.0);
}

#[test]
fn whole_people_cost_a_whole_period() {
    let mut case = case(&[1.0], vec![job(0, [1, 1, 1], 2.5, 2)]);
    assert_costs(&case, 0.5);
    case.person = Some(case.period);
    assert_costs(&case, 2.0);
}

#[test]
fn with_no_time_there_is_an_allocation_but_no_proof() {
    let case = case(&[1.0, 1.0], vec![job(0, [2, 2, 4], 2.0, 4)]);
    let found = level(&case, &case.windows(), Instant::now() - Duration::from_secs(1));
    assert_eq!((found.cost, found.lower_bound, found.is_optimal()), (2.0, 0.0, false));
}

fn random_case(seed: u64) -> Case {
    let random = &mut StdRng::seed_from_u64(seed);
    let crew = [(); 3].map(|()| f64::from(random.random_range(0..3)));
    let job = |number: usize| {
        let (work, spread) = (random.random_range(1..4), i64::from(random.random_bool(0.3)));
        let (hours, people) = ([(work - spread).max(1), work, work + spread], f64::from(random.random_range(1..3)));
        let mut earlier = |chance| (0..number).filter(|_| random.random_bool(chance)).collect();
        let (predecessors, leaders) = (earlier(0.3), earlier(0.2));
        let release = random.random_range(0..2) * HOUR;
        Job {
            release,
            predecessors,
            leaders,
            ..job(random.random_range(0..2), hours, people, random.random_range(5..7))
        }
    };
    Case { person: seed.is_multiple_of(2).then_some(HOUR), ..case(&crew, (0..3).map(job).collect()) }
}

fn time_in(case: &Case, run: &Run, period: usize) -> f64 {
    let (from, until) = case.bounds(period);
    (run.end.min(until as f64) - run.start.max(from as f64)).max(0.0)
}

/// Whether the last of these runs keeps to its job, to within ten milliseconds.
fn is_allowed(case: &Case, runs: &[Run]) -> bool {
    let (job, run, at_most) = (&case.jobs[runs.len() - 1], runs.last().unwrap(), |a: f64, b: f64| a <= b + 10.0);
    let way = &job.ways[0];
    let does_its_work = |&(supply, amount): &(usize, f64)| {
        let work = |period| {
            run.uses.iter().filter(|it| (it.supply, it.period) == (supply, period)).map(|it| it.work).sum::<f64>()
        };
        let (whole, done) = (amount * way.work as f64, case.periods().map(work).sum());
        let at_pace = |period, duration: i64| whole * time_in(case, run, period) / duration as f64;
        let keeps_pace =
            |it| at_most(at_pace(it, way.longest), work(it)) && at_most(work(it), at_pace(it, way.shortest));
        at_most(whole, done) && at_most(done, whole) && case.periods().all(keeps_pace)
    };
    at_most(job.release as f64, run.start)
        && at_most(run.end, job.deadline as f64)
        && job.predecessors.iter().all(|&it| at_most(runs[it].end, run.start))
        && job.leaders.iter().all(|&it| at_most(runs[it].start, run.start))
        && [(way.supply, 1.0)].iter().chain(&job.needs).all(does_its_work)
}

/// The least cost with every start and end on a half hour, and each job at an even pace.
fn best_on_grid(case: &Case, allocation: &mut Allocation) -> f64 {
    let Some(job) = case.jobs.get(allocation.runs.len()) else { return allocation.cost(case) };
    let (way, mut best) = (&job.ways[0], f64::INFINITY);
    let grid = |from: i64, to: i64| (from..=to).step_by(HOUR as usize / 2);
    for (start, duration) in
        grid(0, case.horizon).flat_map(|start| grid(way.shortest, way.longest).map(move |it| (start, it)))
    {
        let mut run = Run { start: start as f64, end: (start + duration) as f64, uses: Vec::new() };
        for (supply, amount) in [(way.supply, 1.0), job.needs[0]] {
            for period in case.periods() {
                let work = amount * way.work as f64 * time_in(case, &run, period) / duration as f64;
                run.uses.push(Use { supply, period, work });
            }
        }
        allocation.runs.push(run);
        if is_allowed(case, &allocation.runs) {
            best = best.min(best_on_grid(case, allocation));
        }
        allocation.runs.pop();
    }
    best
}

#[test]
fn the_optimum_is_allowed_and_no_brute_force_beats_it() {
    let (mut possible, mut equal) = (0, 0);
    for seed in 0..120 {
        let case = random_case(seed);
        let on_grid = best_on_grid(&case, &mut Allocation { runs: Vec::new() });
        assert_eq!(case.windows().iter().all(|it| it.end.0 <= it.end.1), on_grid.is_finite(), "seed {seed}");
        if on_grid.is_finite() {
            let found = levelled(&case);
            assert!((1..=3).all(|jobs| is_allowed(&case, &found.allocation.runs[..jobs])), "seed {seed}");
            assert!(found.is_optimal() && found.cost <= on_grid + 1e-5, "seed {seed}: {} for {on_grid}", found.cost);
            (possible, equal) = (possible + 1, equal + usize::from(found.cost >= on_grid - 1e-5));
        }
    }
    // An uneven pace, or an instant off the grid, does better in the rest.
    assert!(possible >= 60 && 3 * equal >= 2 * possible, "{equal} of {possible}");
}
