//! Selection as the guard: the planner, and the criterion with other weights, each meet the criterion alone on sampled
//! futures. Plans that do worse are withheld, and weights that do better are learnt.

use super::interface::ShouldStop;
use super::learning::Challenger;
use super::replanning::Replanning;
use crate::dispatch::{Advice, Plan, PlanVerdict};
use crate::model::{Span, Weights};
use crate::process::State;
use crate::stability::futures::{Evidence, Future, Playing, RecentWork};

/// In the units of an epoch's budget. It takes about as long as a step of the general search.
pub(super) const WORK_OF_STEP: u64 = 8000;
/// For one state. Then it rests.
const MOST_FUTURES: u64 = 16;
/// The planner is judged from so many futures on. It is found better or worse than the criterion by a difference of so
/// many standard errors, and stays so down to the second figure.
const JUDGED_FROM: u64 = 12;
const DOUBT: (f64, f64) = (2.0, 0.5);
/// Where nothing is uncertain there is no error, and a difference must be at least this share.
const LEAST_DIFFERENCE: f64 = 0.001;
/// The engine is told again after so many more futures.
const TOLD_EVERY: u64 = 16;

enum Candidate {
    Planner(Box<Replanning>),
    Challenger,
}

/// Of the planner, beside the criterion alone.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
enum Finding {
    Worse,
    #[default]
    Open,
    Better,
}

/// One future, on which the criterion is played, and then a candidate.
struct Trial {
    future: Future,
    plan: Plan,
    candidate: Candidate,
    playing: Playing,
    of_criterion: Option<(usize, f64)>,
}

#[derive(Default)]
pub(super) struct Guard {
    pub recent: RecentWork,
    /// None where no future can be played, or there is nothing to play.
    state: Option<State>,
    is_in_reach: bool,
    weights: Weights,
    /// The one in force.
    plan: Plan,
    trial: Option<Trial>,
    futures_left: u64,
    futures: u64,
    /// The work that it has done beyond its steps.
    ahead: u64,
    of_plans: Evidence,
    finding: Finding,
    /// The least finding on which plans are followed.
    demanded: Finding,
    told: Option<PlanVerdict>,
    challenger: Challenger,
    learnt: Option<Weights>,
}

impl Guard {
    /// The states are all of one plant.
    pub fn look(&mut self, state: &State, plan: &Plan, weights: Weights) {
        self.recent.observe(state);
        self.is_in_reach = Future::is_in_reach(state) && !state.plant().has_network();
        self.state = (self.is_in_reach && state.unstarted_tasks() > 0).then(|| state.clone());
        let settings = &state.plant().spec.planner;
        self.demanded = match () {
            // A shop that prepares ahead needs a plan to go by, whatever it gains.
            () if settings.plans == 1 || settings.frozen > Span::ZERO => Finding::Worse,
            () if state.features().are_timed_roughly() => Finding::Better,
            () => Finding::Open,
        };
        if weights != self.weights {
            self.challenger.start_over();
            self.trial = None;
        }
        (self.weights, self.plan, self.futures_left) = (weights, plan.clone(), MOST_FUTURES);
    }

    pub fn is_resting(&self) -> bool {
        let has_candidate = || self.judges_plans() || self.state.is_some() && Challenger::can_learn_from(&self.recent);
        self.trial.is_none() && (self.futures_left == 0 || !has_candidate())
    }

    fn judges_plans(&self) -> bool {
        self.state.as_ref().is_some_and(|state| state.plant().spec.planner.plans > 1)
            && (!self.plan.is_empty() || self.withholds_plans())
    }

    /// The two take turns, once the planner has been judged.
    fn next_candidate(&self) -> Option<Candidate> {
        let learns = Challenger::can_learn_from(&self.recent);
        if self.judges_plans() && (!learns || self.of_plans.futures < JUDGED_FROM || self.futures.is_multiple_of(2)) {
            return Some(Candidate::Planner(Box::new(Replanning::new(self.recent.certainty_of_arrivals()))));
        }
        learns.then_some(Candidate::Challenger)
    }

    /// What was found of a smaller order book says nothing of one that is out of reach.
    pub fn withholds_plans(&self) -> bool {
        (if self.is_in_reach { self.finding } else { Finding::Open }) < self.demanded
    }

    /// Returns the steps that it took.
    pub fn advance(&mut self, steps: u64, stop: ShouldStop<'_>) -> u64 {
        let (allowed, mut work) = (steps.saturating_mul(WORK_OF_STEP), self.ahead);
        while work < allowed && !self.is_resting() && !stop() {
            let Some(mut trial) = self.trial.take().or_else(|| self.next_trial()) else { break };
            let (before, playing) = (trial.playing.work(), &mut trial.playing);
            if let (Candidate::Planner(planner), Some(_)) = (&mut trial.candidate, trial.of_criterion) {
                work += planner.attend(playing, self.futures);
            }
            let goes_on = playing.go_on();
            work += playing.work() - before;
            self.trial = (goes_on || self.conclude(&mut trial)).then_some(trial);
        }
        self.ahead = work.saturating_sub(allowed);
        work.min(allowed) / WORK_OF_STEP
    }

    fn next_trial(&mut self) -> Option<Trial> {
        let (state, candidate) = (self.state.as_ref()?, self.next_candidate()?);
        let (arrivals, plan) = match candidate {
            Candidate::Planner(_) => (Replanning::arrivals(state), self.plan.clone()),
            Candidate::Challenger => (Challenger::arrivals(state), Plan::default()),
        };
        let future = Future::draw(state, &self.recent, arrivals, self.futures);
        (self.futures, self.futures_left) = (self.futures + 1, self.futures_left.saturating_sub(1));
        let playing = future.play(self.weights, &Plan::default());
        Some(Trial { future, plan, candidate, playing, of_criterion: None })
    }

    /// Takes in the result of what has been played. False if that was the candidate.
    fn conclude(&mut self, trial: &mut Trial) -> bool {
        let (undone, result) = trial.playing.result();
        let Some((undone_by_criterion, of_criterion)) = trial.of_criterion.replace((undone, result)) else {
            let weights = match trial.candidate {
                Candidate::Planner(_) => self.weights,
                Candidate::Challenger => self.challenger.weights(trial.future.state(), self.weights),
            };
            trial.playing = trial.future.play(weights, &trial.plan);
            return true;
        };
        match trial.candidate {
            _ if undone != undone_by_criterion => {}
            Candidate::Planner(_) => self.judge_plans(of_criterion, result),
            Candidate::Challenger => self.learnt = self.challenger.judge(of_criterion, result).or(self.learnt),
        }
        false
    }

    fn judge_plans(&mut self, of_criterion: f64, of_plan: f64) {
        self.of_plans.add(of_criterion, of_plan);
        let (gain, error, before) = (self.of_plans.gain(), self.of_plans.error(), self.finding);
        let margin = |finding: Finding| LEAST_DIFFERENCE + error * if finding == before { DOUBT.1 } else { DOUBT.0 };
        self.finding = match () {
            () if self.of_plans.futures < JUDGED_FROM => Finding::Open,
            () if gain > margin(Finding::Better) => Finding::Better,
            () if gain < -margin(Finding::Worse) => Finding::Worse,
            () => Finding::Open,
        };
    }

    /// What is left of the searches' advice once it has had its say. `in_force` tells whether the engine has a plan.
    pub fn review(&mut self, mut advice: Advice, in_force: &mut bool) -> Advice {
        let withholds = self.withholds_plans();
        if withholds {
            advice.plans = Vec::from_iter(std::mem::take(in_force).then(Default::default));
        } else {
            *in_force |= !advice.plans.is_empty();
            if let Some(plan) = advice.plans.first() {
                self.plan = plan.clone().into();
            }
        }
        let (futures, rounded) = (self.of_plans.futures, |share: f64| (share * 1000.0).round() / 1000.0 + 0.0);
        let is_news = |told: PlanVerdict| told.plans_withheld != withholds || futures >= told.futures + TOLD_EVERY;
        if futures >= JUDGED_FROM && self.told.is_none_or(is_news) {
            let (expected_gain, margin) = (rounded(self.of_plans.gain()), rounded(2.0 * self.of_plans.error()));
            self.told = Some(PlanVerdict { plans_withheld: withholds, expected_gain, margin, futures });
            advice.verdict = self.told;
        }
        Advice { weights: advice.weights.or(self.learnt.take()), ..advice }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dispatch::Sequences;
    use crate::solve::small_shops::{Job, Shop};

    #[test]
    fn plans_that_keep_losing_are_withdrawn_until_they_do_better() {
        let (state, mut guard) = (Shop::of(1, vec![Job::overlapping([(0, 5)])]).state(), Guard::default());
        guard.look(&state, &Plan::default(), Weights::default());
        let (plan, mut in_force) = (Sequences { tasks: vec![vec![(1, 0).into()]], ..Sequences::default() }, false);
        let mut after = |results: [f64; 2], pairs: usize| {
            results.repeat(pairs).into_iter().for_each(|of_plan| guard.judge_plans(100.0, of_plan));
            let advice = guard.review(Advice { plans: vec![plan.clone()], ..Advice::default() }, &mut in_force);
            (advice.plans, advice.verdict.map(|verdict| verdict.plans_withheld))
        };
        // A loss within the noise is no reason.
        assert_eq!(after([80.0, 125.0], 6), (vec![plan.clone()], Some(false)));
        assert_eq!(after([115.0, 125.0], 10), (vec![Sequences::default()], Some(true)));
        assert_eq!(after([100.0, 100.0], 1), (Vec::new(), None));
        assert_eq!(after([70.0, 80.0], 10), (vec![plan.clone()], Some(false)));
    }
}
