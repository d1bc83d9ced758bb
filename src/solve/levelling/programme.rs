//! The mixed-integer programme. Its unit of time is the period, and its unit of money an extra period of the dearest
//! supply, which keeps its numbers near 1.
//!
//! A job's start and its end are each the sum of the time that passes before it in every period. Binary steps see to it
//! that a period is used up before the next is begun. The difference of the two is the job's time in a period.

use std::collections::BTreeMap;
use std::time::Instant;

use good_lp::{
    Constraint, Expression, IntoAffineExpression, ProblemVariables, Solution, SolutionStatus, SolverModel, Variable,
    WithTimeLimit, microlp, variable,
};

use super::allocation::{Allocation, Run, Use, cost_of};
use super::case::{Case, Job, Window};

#[derive(Clone, Copy)]
pub(super) enum Freedom<'a> {
    /// Steps and people may be fractions.
    Relaxed,
    /// Each start and end stays in the period that it has here, after a nudge in milliseconds, which decides for
    /// those between two periods. People may be fractions.
    Around(&'a Allocation, f64),
    /// The whole problem, beginning from this.
    From(&'a Allocation),
}

pub(super) struct Solved {
    pub allocation: Allocation,
    /// In money. No solution of this programme is below it.
    pub bound: f64,
}

/// For each period, how much of it passes before an instant.
type Instalments = Vec<Expression>;

/// Those without a variable hold by the windows. They are left out, as rounding could make them fail.
#[derive(Default)]
struct Constraints(Vec<Constraint>);

impl Constraints {
    fn at_most(&mut self, less: impl IntoAffineExpression, more: impl IntoAffineExpression) {
        self.add(less.into_expression() - more, |difference| difference.leq(0));
    }

    fn equal(&mut self, one: impl IntoAffineExpression, other: impl IntoAffineExpression) {
        self.add(one.into_expression() - other, |difference| difference.eq(0));
    }

    fn add(&mut self, difference: Expression, compare: fn(Expression) -> Constraint) {
        if (&difference).linear_coefficients().next().is_some() {
            self.0.push(compare(difference));
        }
    }
}

struct Programme<'a> {
    case: &'a Case,
    freedom: Freedom<'a>,
    variables: ProblemVariables,
    constraints: Constraints,
    starts: Vec<Instalments>,
    ends: Vec<Instalments>,
    /// Job, supply, period and work.
    uses: Vec<(usize, usize, usize, Expression)>,
}

/// None if the solver has nothing by then.
pub(super) fn solve(case: &Case, windows: &[Window], freedom: Freedom<'_>, until: Instant) -> Option<Solved> {
    let (variables, constraints, starts, ends, uses) = Default::default();
    let mut programme = Programme { case, freedom, variables, constraints, starts, ends, uses };
    windows.iter().enumerate().for_each(|(job, window)| programme.add_job(job, window, windows));
    let dearest = case.supplies.iter().map(|supply| supply.rate).fold(f64::MIN_POSITIVE, f64::max);
    let objective = programme.extra_cost(dearest);

    let Programme { variables, constraints, starts, ends, uses, .. } = programme;
    let model = variables.minimise(&objective).using(microlp).with_all(constraints.0);
    let solution = model.with_time_limit(until.checked_duration_since(Instant::now())?.as_secs_f64()).solve().ok()?;
    let period = case.period as f64;
    let instant = |instalments: &Instalments| instalments.iter().map(|it| solution.eval(it)).sum::<f64>() * period;
    let run = |(start, end)| Run { start: instant(start), end: instant(end), uses: Vec::new() };
    let mut runs: Vec<Run> = starts.iter().zip(&ends).map(run).collect();
    for (job, supply, number, work) in &uses {
        runs[*job].uses.push(Use { supply: *supply, period: *number, work: solution.eval(work).max(0.0) * period });
    }
    let bound = match solution.status() {
        SolutionStatus::Optimal => solution.eval(&objective),
        _ => solution.into_inner().stats().best_bound.unwrap_or(0.0),
    };
    Some(Solved { allocation: Allocation { runs }, bound: cost_of(bound * period, dearest) })
}

impl Programme<'_> {
    fn in_periods(&self, time: i64) -> f64 {
        time as f64 / self.case.period as f64
    }

    fn add_job(&mut self, number: usize, window: &Window, windows: &[Window]) {
        let (case, job) = (self.case, &self.case.jobs[number]);
        let start = self.instant(window.start, |known| known.runs[number].start);
        let end = self.instant(window.end, |known| known.runs[number].end);
        let after_ends = job.predecessors.iter().map(|&it| (&self.ends[it], windows[it].end.1));
        let after_starts = job.leaders.iter().map(|&it| (&self.starts[it], windows[it].start.1));
        for (earlier, latest) in after_ends.chain(after_starts) {
            let in_doubt = case.periods_of(window).filter(|&period| case.bounds(period).0 < latest);
            in_doubt.for_each(|period| self.constraints.at_most(&earlier[period], &start[period]));
        }
        let times: Vec<_> = case.periods_of(window).map(|it| (it, end[it].clone() - &start[it])).collect();
        let work = self.add_machine_work(number, &times);
        self.add_needs(number, &times, &work);
        self.starts.push(start);
        self.ends.push(end);
    }

    fn instant(&mut self, (earliest, latest): (i64, i64), of: impl Fn(&Allocation) -> f64) -> Instalments {
        let (earliest, latest) = match self.freedom {
            Freedom::Around(known, nudge) => {
                let (from, until) = self.case.bounds(((of(known) + nudge) / self.case.period as f64) as usize);
                (from.clamp(earliest, latest), until.max(from).clamp(earliest, latest))
            }
            _ => (earliest, latest),
        };
        let mut instalments: Instalments = Vec::new();
        for (from, until) in self.case.periods().map(|period| self.case.bounds(period)) {
            let [least, most] = [earliest, latest].map(|it| self.in_periods(it.clamp(from, until) - from));
            let passed: Expression =
                if least < most { self.variables.add(variable().clamp(least, most)).into() } else { least.into() };
            if let Some(before) = instalments.last().filter(|_| earliest < from && from < latest) {
                let step: Expression = match self.freedom {
                    Freedom::From(known) => {
                        self.variables.add(variable().binary().initial(of(known) >= from as f64)).into()
                    }
                    _ => passed.clone() / most,
                };
                self.constraints.at_most(&step, before);
                if let Freedom::From(_) = self.freedom {
                    self.constraints.at_most(&passed, step * most);
                }
            }
            instalments.push(passed);
        }
        instalments
    }

    /// Returns the work in each of these periods, on all its machines together.
    fn add_machine_work(&mut self, number: usize, times: &[(usize, Expression)]) -> Vec<Expression> {
        let job = &self.case.jobs[number];
        if let ([way], true) = (&job.ways[..], is_rigid(job)) {
            let total: Expression = times.iter().map(|(_, time)| time).sum();
            self.constraints.equal(total, self.in_periods(way.work));
            for (period, time) in times {
                self.constraints.at_most(0, time);
                self.uses.push((number, way.supply, *period, time.clone()));
            }
            return times.iter().map(|(_, time)| time.clone()).collect();
        }
        // A machine's breaks count by its share of the whole job, so those of one that is not used do not.
        let totals: Vec<Option<Variable>> =
            job.ways.iter().map(|way| way.pauses.then(|| self.variables.add(variable().clamp(0, 1)))).collect();
        let (mut sums, mut work_by_period) = (vec![Expression::default(); totals.len()], Vec::new());
        for (period, time) in times {
            let [mut work, mut shortest, mut longest]: [Expression; 3] = Default::default();
            for ((way, sum), &total) in job.ways.iter().zip(&mut sums).zip(&totals) {
                let share = self.variables.add(variable().clamp(0, 1));
                *sum += share;
                work += share * self.in_periods(way.work);
                shortest += share * self.in_periods(way.shortest);
                longest += share * self.in_periods(way.longest);
                if let Some(total) = total {
                    longest += total * self.in_periods(self.case.supplies[way.supply].breaks[*period]);
                }
                self.uses.push((number, way.supply, *period, share * self.in_periods(way.work)));
            }
            self.constraints.at_most(shortest, time);
            self.constraints.at_most(time, longest);
            work_by_period.push(work);
        }
        self.constraints.equal(sums.iter().sum::<Expression>(), 1);
        for (sum, total) in sums.into_iter().zip(totals).filter_map(|(sum, total)| Some((sum, total?))) {
            self.constraints.equal(sum, total);
        }
        work_by_period
    }

    /// Each need has an intensity of its own, unless the job has no choice of intensity or can stand still.
    fn add_needs(&mut self, number: usize, times: &[(usize, Expression)], work: &[Expression]) {
        let job = &self.case.jobs[number];
        let working = || job.ways.iter().filter(|way| way.work > 0);
        let least = working().map(|way| way.work as f64 / way.longest as f64).fold(1.0, f64::min);
        let most = working().map(|way| way.work as f64 / way.shortest as f64).fold(1.0, f64::max);
        for &(supply, amount) in &job.needs {
            let mut own = work.to_vec();
            if least < most && !job.may_pause() {
                for (own, (_, time)) in own.iter_mut().zip(times) {
                    *own = self.variables.add(variable().min(0)).into();
                    self.constraints.at_most(time.clone() * least, &*own);
                    self.constraints.at_most(&*own, time.clone() * most);
                }
                self.constraints.equal(own.iter().sum::<Expression>(), work.iter().sum::<Expression>());
            }
            self.uses.extend(times.iter().zip(own).map(|((period, _), own)| (number, supply, *period, own * amount)));
        }
    }

    fn extra_cost(&mut self, dearest: f64) -> Expression {
        let (case, period_length) = (self.case, self.case.period as f64);
        let mut loads = BTreeMap::<(usize, usize), Expression>::new();
        self.uses.iter().for_each(|(_, supply, period, work)| *loads.entry((*supply, *period)).or_default() += work);
        let known = if let Freedom::From(known) = self.freedom { known.balances(case) } else { Vec::new() };
        let mut cost = Expression::default();
        for ((supply, period), load) in loads {
            let people = known.get(supply).and_then(|known| known[period].people).zip(case.person_in(period));
            let (count, each): (Variable, f64) = match people {
                Some((people, each)) => {
                    (self.variables.add(variable().integer().min(0).initial(people)), each / period_length)
                }
                None => (self.variables.add(variable().min(0)), 1.0),
            };
            self.constraints.at_most(load, count * each + case.supplies[supply].capacities[period] / period_length);
            cost += count * (each * case.supplies[supply].rate / dearest);
        }
        cost
    }
}

fn is_rigid(job: &Job) -> bool {
    !job.may_pause() && job.ways.iter().all(|way| way.shortest == way.longest)
}
