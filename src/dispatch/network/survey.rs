//! What the network's criteria need to know of a state, gathered once for all the decisions that they compare.

use crate::dispatch::Plan;
use crate::model::{CostRates, EdgeIx, MachineIx, Network, NodeIx, Objective, Span, Time, Weights};
use crate::process::{Start, State, TaskRef, TaskView};

/// How many open edges a machine weighs, and how many of the tightest deadlines.
const WEIGHED_EDGES: usize = 64;
const WEIGHED_DEADLINES: usize = 32;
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
    pub targets: Vec<Target<'a>>,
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
    /// Another does a length for less.
    pub is_dear: bool,
    pub free_at: Time,
    /// What is left of its run, as travel and work.
    pub running: Option<(Span, Span)>,
    /// Empty unless it is being decided for.
    pub choices: Vec<Choice>,
}

pub(super) struct Choice {
    pub task: TaskRef,
    pub length: f64,
    pub travel: Span,
    pub work: Span,
    pub return_time: Span,
    pub far_end: NodeIx,
    /// Its order came after the plan.
    pub is_unplanned: bool,
}

/// An unstarted edge with a deadline.
pub(super) struct Target<'a> {
    pub task: TaskRef,
    pub deadline: Time,
    pub priority: f64,
    pub length: f64,
    /// The length to be worked before it, from all that is finished or being worked, and from each node.
    pub distance: f64,
    pub approaches: &'a [f64],
}

fn length_left(network: &Network, edge: EdgeIx, task: TaskView<'_>) -> f64 {
    network.edges[edge].length * (1.0 - task.task.done)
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
        }
        let is_money = state.plant().spec.objective == Objective::Cost;
        let standing_rate = if is_money { state.plant().idle_rate } else { TIME_AS_COST.idle * crews.len() as f64 };
        let least = |measure: &dyn Fn(&Crew) -> f64| {
            (0..crews.len()).min_by(|&a, &b| measure(&crews[a]).total_cmp(&measure(&crews[b])))
        };
        let unstarted = (0..network.edges.len())
            .filter_map(|edge| Some((edge, state.task_on(edge).filter(|task| task.task.stage.is_unstarted())?)));
        let unstarted: Vec<(EdgeIx, TaskView<'_>)> = unstarted.collect();
        let length_left: f64 = unstarted.iter().map(|&(edge, task)| length_left(network, edge, task)).sum();
        let mut survey = Survey {
            network,
            weights,
            now,
            fastest: least(&|crew| -crew.speed)?,
            cheapest: least(&|crew| (crew.rates.working - crew.rates.idle + standing_rate) / crew.speed)?,
            standing_rate,
            targets: targets(state, &unstarted)?,
            length_left,
            typical_length: length_left / unstarted.len().max(1) as f64,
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
            free_at: station.free_at(now)?,
            running,
            choices: Vec::new(),
        })
    });
    let mut crews: Vec<Crew> = usable.collect();
    let least_price = crews.iter().map(|crew| crew.rates.working / crew.speed).fold(f64::INFINITY, f64::min);
    crews.iter_mut().for_each(|crew| crew.is_dear = is_money && crew.rates.working / crew.speed > least_price);
    crews
}

fn choices(state: &State, machine: MachineIx, also: &[TaskRef], plan: &Plan) -> Vec<Choice> {
    let station = &state.stations()[machine];
    let is_possible = |&task: &TaskRef| state.obstacle(Start { machine, task }).is_none();
    let is_askable = |&task: &TaskRef| station.refuses_until(task, state.now()).is_none();
    let mut tasks: Vec<TaskRef> =
        station.queue.iter().map(|&(_, task)| task).filter(is_askable).take(WEIGHED_EDGES).collect();
    if tasks.len() == WEIGHED_EDGES {
        let urgent = station.urgent.iter().map(|&(_, task)| task).take(WEIGHED_DEADLINES);
        let planned = plan.coming(state, machine).next().map(|task| task.at);
        tasks.extend(urgent.chain(planned).chain(also.iter().copied()).filter(is_possible));
        tasks.sort_unstable();
        tasks.dedup();
    }
    let choice = |at: TaskRef| {
        let ((network, site), task) = (state.network()?, state.task(at)?);
        let (edge, effort) = (task.order.routing.edge?, state.effort(task, task.step.on(machine)?));
        Some(Choice {
            task: at,
            length: length_left(network, edge, task),
            travel: effort.setup,
            work: effort.work.midpoint(),
            return_time: effort.return_time,
            far_end: network.edges[edge].other_end(site.approach(network, machine, edge).0),
            is_unplanned: !plan.knows(at.order),
        })
    };
    tasks.into_iter().filter_map(choice).collect()
}

fn targets<'a>(state: &'a State, unstarted: &[(EdgeIx, TaskView<'_>)]) -> Option<Vec<Target<'a>>> {
    let (network, site) = state.network()?;
    let counts_dues = state.plant().spec.objective == Objective::Tardiness;
    let with_deadline = unstarted.iter().filter_map(|&(edge, task)| {
        let terms = &task.order.terms;
        // A deadline of now also draws the machines to the edges that lead to an expedited one.
        let limits = [terms.deadline, terms.due.filter(|_| counts_dues), terms.expedited.then(|| state.now())];
        Some((limits.into_iter().flatten().min().filter(|_| !terms.held)?, edge, task))
    });
    let mut tightest: Vec<_> = with_deadline.collect();
    tightest.sort_unstable_by_key(|&(deadline, edge, _)| (deadline, edge));
    tightest.truncate(WEIGHED_DEADLINES);

    let worked = network
        .crews
        .iter()
        .filter_map(|&(machine, _)| state.task(state.stations()[machine].facts.run?.task)?.order.routing.edge);
    let reached = (0..network.nodes.len()).filter(|&node| site.reached[node]);
    let realised: Vec<NodeIx> = reached.chain(worked.flat_map(|edge| network.edges[edge].ends)).collect();
    let target = |(deadline, edge, task): (Time, EdgeIx, TaskView<'_>)| {
        let approaches = network.approaches(edge);
        Target {
            task: task.at,
            deadline,
            priority: task.order.terms.priority,
            length: length_left(network, edge, task),
            distance: realised.iter().map(|&node| approaches[node]).fold(f64::INFINITY, f64::min),
            approaches,
        }
    };
    Some(tightest.into_iter().map(target).collect())
}
