//! What the network's criteria need to know of a state, gathered once for all the decisions that they compare.

use super::targets::{Target, Unstarted, WEIGHED_DATES, length_left};
use crate::dispatch::Plan;
use crate::model::{CostRates, MachineIx, Network, NodeIx, Objective, Span, Time, Weights};
use crate::process::{Start, State, TaskRef};

/// How many open edges a machine weighs.
const WEIGHED_EDGES: usize = 64;
/// Where money is not the objective, every second of every machine costs one.
const TIME_AS_COST: CostRates = CostRates { working: 3600.0, setup: 3600.0, idle: 3600.0 };

/// For each crew, the position of its choice, or None to wait or go on.
pub(super) type Joint = Vec<Option<usize>>;

pub(super) struct Survey<'a> {
    pub network: &'a Network,
    pub weights: &'a Weights,
    pub now: Time,
    /// The machines that can be counted on.
    pub crews: Vec<Crew>,
    pub fastest: usize,
    /// The one that does a length for least, counting the standing of all machines meanwhile.
    pub cheapest: usize,
    pub standing_rate: f64,
    pub deadlines: Vec<Target<'a>>,
    /// Empty unless tardiness is the objective.
    pub due_dates: Vec<Target<'a>>,
    /// Of the edges that are ordered and not started.
    pub length_left: f64,
    pub typical_length: f64,
    /// The next end of a run.
    pub next_end: Option<Time>,
    /// What the plan wants now, if there is one. Without one, all wait.
    pub planned: Joint,
    pub planned_total: Option<f64>,
}

pub(super) struct Crew {
    pub machine: MachineIx,
    pub rates: CostRates,
    pub speed: f64,
    /// It does a length for more than the cheapest.
    pub is_dear: bool,
    pub free_at: Time,
    /// What is left of its run, as travel and work.
    pub running: Option<(Span, Span)>,
    /// Empty unless it is being decided for.
    pub choices: Vec<Choice>,
    /// One of them is pinned to it, so to stand would leave it undone.
    pub has_own_edge: bool,
}

pub(super) struct Choice {
    pub task: TaskRef,
    pub length: f64,
    pub travel: Span,
    pub work: Span,
    pub end: Time,
    pub return_time: Span,
    pub far_end: NodeIx,
    /// Its order came after the plan.
    pub is_unplanned: bool,
}

impl<'a> Survey<'a> {
    /// `also` are tasks to weigh however long the queues are. None without a machine to count on.
    pub fn of(
        state: &'a State,
        idle: &[MachineIx],
        also: &[TaskRef],
        weights: &'a Weights,
        plan: &Plan,
    ) -> Option<Survey<'a>> {
        let (network, now) = (state.network()?.0, state.now());
        let mut crews = crews(state, network);
        for crew in crews.iter_mut().filter(|crew| idle.contains(&crew.machine)) {
            crew.choices = choices(state, crew.machine, also, plan);
            let is_own = |it: &Choice| state.task(it.task).is_some_and(|task| task.step.alternatives.len() == 1);
            crew.has_own_edge = network.crews.len() > 1 && crew.choices.iter().any(is_own);
        }
        let is_money = state.plant().spec.objective == Objective::Cost;
        let standing_rate = if is_money { state.plant().idle_rate } else { TIME_AS_COST.idle * crews.len() as f64 };
        let least = |measure: &dyn Fn(&Crew) -> f64| {
            (0..crews.len()).min_by(|&a, &b| measure(&crews[a]).total_cmp(&measure(&crews[b])))
        };
        let price = |crew: &Crew| (crew.rates.working - crew.rates.idle + standing_rate) / crew.speed;
        let (fastest, cheapest) = (least(&|crew| -crew.speed)?, least(&price)?);
        let least_price = price(&crews[cheapest]);
        crews.iter_mut().for_each(|crew| crew.is_dear = is_money && price(crew) > least_price);
        let unstarted = Unstarted::of(state)?;
        let length_left = unstarted.length();
        let counts_due_dates = state.plant().spec.objective == Objective::Tardiness;
        let mut survey = Survey {
            network,
            weights,
            now,
            fastest,
            cheapest,
            standing_rate,
            deadlines: unstarted.by_deadline(),
            due_dates: if counts_due_dates { unstarted.by_due_date() } else { Vec::new() },
            length_left,
            typical_length: length_left / unstarted.count().max(1) as f64,
            next_end: crews.iter().filter_map(|crew| crew.running.map(|(travel, work)| now + travel + work)).min(),
            planned: vec![None; crews.len()],
            planned_total: None,
            crews,
        };
        if !plan.is_empty() && weights.plan > 0.0 {
            let planned = |crew: &Crew| {
                let task = plan.coming(state, crew.machine).next()?.at;
                crew.choices.iter().position(|choice| choice.task == task)
            };
            survey.planned = survey.crews.iter().map(planned).collect();
            survey.planned_total = survey.terms(&survey.planned).map(|terms| terms.total());
        }
        Some(survey)
    }

    pub fn choice_of(&self, joint: &Joint, crew: usize) -> Option<&Choice> {
        self.crews[crew].choices.get(joint[crew]?)
    }

    pub fn task_of(&self, joint: &Joint, crew: usize) -> Option<TaskRef> {
        self.choice_of(joint, crew).map(|choice| choice.task)
    }
}

fn crews(state: &State, network: &Network) -> Vec<Crew> {
    let (plant, now) = (state.plant(), state.now());
    let is_money = plant.spec.objective == Objective::Cost;
    let usable = network.crews.iter().filter_map(|&(machine, speeds)| {
        let station = &state.stations()[machine];
        let running = station.facts.run.map(|run| {
            let travel = run.effort.setup - run.spent(now, None).0;
            (travel, run.expected_end(now) - now - travel)
        });
        Some(Crew {
            machine,
            rates: if is_money { plant.machines[machine].cost } else { TIME_AS_COST },
            speed: speeds.work_speed,
            is_dear: false,
            free_at: station.dependable_from(now)?,
            running,
            choices: Vec::new(),
            has_own_edge: false,
        })
    });
    usable.collect()
}

fn choices(state: &State, machine: MachineIx, also: &[TaskRef], plan: &Plan) -> Vec<Choice> {
    let station = &state.stations()[machine];
    let is_possible = |&task: &TaskRef| state.obstacle(Start { machine, task }).is_none();
    let is_askable = |&task: &TaskRef| station.refuses_until(task, state.now()).is_none();
    let mut tasks: Vec<TaskRef> =
        station.queue.iter().map(|&(_, task)| task).filter(is_askable).take(WEIGHED_EDGES).collect();
    if tasks.len() == WEIGHED_EDGES {
        let urgent = station.urgent.iter().map(|&(_, task)| task).take(WEIGHED_DATES);
        let planned = plan.coming(state, machine).next().map(|task| task.at);
        tasks.extend(urgent.chain(planned).chain(also.iter().copied()).filter(is_possible));
        tasks.sort_unstable();
        tasks.dedup();
    }
    let choice = |at: TaskRef| {
        let ((network, site), task) = (state.network()?, state.task(at)?);
        let (edge, effort) = (task.order.routing.edge?, state.effort(task, task.step.on(machine)?));
        let work = effort.work.midpoint();
        Some(Choice {
            task: at,
            length: length_left(network, edge, task),
            travel: effort.setup,
            work,
            end: state.now() + effort.setup + work,
            return_time: effort.return_time,
            far_end: network.edges[edge].other_end(site.approach(network, machine, edge).0),
            is_unplanned: !plan.knows(at.order),
        })
    };
    tasks.into_iter().filter_map(choice).collect()
}
