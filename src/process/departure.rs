//! Work that the floor has begun, whatever it was told.

use super::{OrderNo, Stage, Start, State, TaskRef, TaskView};
use crate::model::{Code, MachineIx, Rejection};

impl State {
    /// The task that the floor means by this step of an order, and maybe by one of its lots.
    pub fn begun_by_floor(
        &self,
        machine: MachineIx,
        number: OrderNo,
        step: usize,
        lot: Option<usize>,
    ) -> Result<TaskRef, Rejection> {
        let Some(order) = self.orders.get(&number) else { return Err(Code::UnknownOrder.because("it is not open")) };
        let lots = (0..order.lots()).filter(|&it| lot.is_none_or(|lot| lot == it));
        let tasks = Vec::from_iter(lots.filter_map(|lot| order.view_of(number, lot, step)));
        let is_reached = |task: &&TaskView<'_>| {
            task.task.stage.is_unstarted()
                && task.pieces_at_hand() > 0
                && order.terms.after.is_empty()
                && self.is_open_to_work(**task)
        };
        let own = tasks.iter().find(|task| task.task.stage == Stage::Running(machine));
        let is_at_hand = |task: &&TaskView<'_>| {
            matches!(task.task.stage, Stage::Ready(_)) && task.ways().any(|way| way.machine == machine)
        };
        let meant = own.or_else(|| tasks.iter().find(is_at_hand)).or_else(|| tasks.iter().find(is_reached));
        let elsewhere =
            tasks.iter().find_map(|task| if let Stage::Running(it) = task.task.stage { Some(it) } else { None });
        let cause = match (meant, elsewhere) {
            _ if order.routing.steps[step].is_wait => "is a wait, which takes no machine".into(),
            _ if order.routing.edge.is_some() != self.plant.machines[machine].network.is_some() => {
                "is not for this machine, as only those of the network work its edges, and nothing else".into()
            }
            (Some(task), _) => return Ok(task.at),
            (None, Some(other)) => format!("is running on `{}`", self.plant.machines[other].id),
            _ if tasks.is_empty() => format!("has no lot {}", lot.map_or(0, |lot| lot.wrapping_add(1))),
            _ if tasks.iter().any(|task| task.task.stage.is_open()) => "has not been reached yet".into(),
            _ => "is done".into(),
        };
        Err(Code::NotStartable.because(format!("`{}` of `{}` {cause}", order.routing.steps[step].id, order.terms.id)))
    }

    fn is_open_to_work(&self, task: TaskView<'_>) -> bool {
        let edge = task.order.routing.edge.zip(self.network());
        edge.is_none_or(|(edge, (network, state))| state.is_open(network, edge))
    }

    /// For a task that `begun_by_floor` has named, and that is not running. What the machine had returns to the queue.
    pub fn depart(&mut self, start: Start) {
        self.unmark_machine(start.machine);
        self.make_ready(start.machine);
        self.withdraw(start.machine);
        // The floor has fetched the parts itself.
        self.use_up_inputs(start.task);
        let pieces = self.task(start.task).map_or(0, TaskView::pieces_at_hand);
        self.begin_run(start, pieces, &[]);
        self.totals.departures += 1;
    }
}
