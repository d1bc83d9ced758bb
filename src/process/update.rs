//! A change to an open order. It is worked out on a copy, so that one that is refused changes nothing.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::constraints::Constraints;
use super::lots::{Running, contradiction};
use super::order::LEAST_PRIORITY;
use super::task::Task;
use super::{Notice, Order, OrderNo, Stage, State, TaskRef, TaskView};
use crate::model::{Code, Name, OperationSpec, Plant, Rejection, Routing, Time, Update, limits};

fn ids<'a>(routing: &'a Routing, steps: &'a [usize]) -> impl Iterator<Item = &'a Name> {
    steps.iter().map(|&step| &routing.steps[step].id)
}

impl Order {
    fn retime(&mut self, update: &Update, now: Time) {
        let terms = &mut self.terms;
        let date = |given: Option<Option<crate::model::When>>| given.map(|when| when.map(|when| when.resolve(now)));
        let deadline = date(update.deadline).unwrap_or(terms.deadline);
        terms.at_risk &= deadline == terms.deadline;
        (terms.due, terms.deadline) = (date(update.due).unwrap_or(terms.due), deadline);
        terms.priority = update.priority.map_or(terms.priority, |priority| priority.max(LEAST_PRIORITY));
        // A release that has come stays where it was, as flow time counts from it.
        let release_at = update.release_at.map(|when| when.resolve(now).max(now));
        terms.release_at = release_at.filter(|&at| at > now || terms.release_at > now).unwrap_or(terms.release_at);
    }

    /// Its tasks stay with their operations' ids.
    fn reroute(&mut self, plant: &Plant, operations: &[OperationSpec], now: Time) -> Result<(), Rejection> {
        let family = self.terms.product.as_ref().and_then(|id| plant.products.get(id)?.family.as_ref());
        let mut routing = Routing::build(plant, operations, family)
            .map_err(|fault| Code::BadRouting.because(fault.inside("operations").to_string()))?;
        routing.fix_dates(now);
        routing.check_size(self.lots())?;
        if routing.to_spec(plant) == self.released_routing().to_spec(plant) {
            return Ok(());
        }
        let old = self.routing.clone();
        let mut left_out = BTreeMap::from_iter(old.steps.iter().map(|step| &step.id).zip(0..));
        let origins = Vec::from_iter(routing.steps.iter().map(|step| left_out.remove(&step.id)));
        self.check_progress(&routing, &origins, left_out.values().copied())?;

        let (mut indexes, known) = (Vec::new(), self.tasks.len());
        for lot in 0..self.lots() {
            for (step, origin) in origins.iter().enumerate() {
                indexes.push(origin.map_or(self.tasks.len(), |origin| self.index_of(lot, origin)) as u32);
                self.tasks.extend(origin.is_none().then(|| Task::new(lot, step, self.lot_sizes[lot])));
            }
        }
        if self.tasks.len() > 2 * limits::OPERATIONS_IN_ORDER {
            return Err(Code::TooLarge.because("the order has had too many operations; release the rest as a new one"));
        }
        self.tasks[..known].iter_mut().for_each(|task| task.step = Task::RETIRED);
        for (&index, step) in indexes.iter().zip((0..origins.len() as u32).cycle()) {
            self.tasks[index as usize].step = step;
        }
        for task in self.tasks.iter_mut().filter(|task| task.step == Task::RETIRED) {
            *task = Task { stage: Stage::Dropped, ..Task::new(0, Task::RETIRED as usize, 0) };
        }
        self.open_tasks = self.tasks.iter().filter(|task| task.stage.is_open()).count();
        let fits =
            |step: usize, id: &Name| plant.machine_named(id).is_some_and(|it| routing.steps[step].on(it).is_some());
        self.terms.pins.retain(|operation, id| routing.position(operation).is_some_and(|step| fits(step, id)));
        (self.routing, self.unpinned, self.indexes, self.terms.is_rerouted) = (Arc::new(routing), None, indexes, true);
        self.apply_pins(plant);
        Ok(())
    }

    /// `origins` are the present positions of the new routing's steps.
    fn check_progress(
        &self,
        new: &Routing,
        origins: &[Option<usize>],
        mut left_out: impl Iterator<Item = usize>,
    ) -> Result<(), Rejection> {
        let (old, id) = (&self.routing, &self.terms.id);
        let is_begun = |step: usize| self.tasks_at(step).any(Order::is_begun);
        if let Some(step) = left_out.find(|&step| is_begun(step)) {
            return Err(contradiction(format!("`{}` of `{id}` is begun, and cannot be left out", old.steps[step].id)));
        }
        for (step, origin) in new.steps.iter().zip(origins).filter_map(|(step, &it)| Some((step, it?))) {
            let is_under_way = || self.stages_at(origin).any(Stage::is_under_way);
            if step.is_wait != old.steps[origin].is_wait && is_under_way() {
                return Err(contradiction(format!("`{}` of `{id}` is under way, and cannot change its kind", step.id)));
            }
            let is_new =
                |before: &&usize| origins[**before].is_none_or(|it| !old.steps[origin].predecessors.contains(&it));
            for &before in step.predecessors.iter().filter(is_new) {
                let is_through = |lot: usize| origins[before].is_some_and(|it| !self.task_of(lot, it).stage.is_open());
                if (0..self.lots()).any(|lot| Order::is_begun(self.task_of(lot, origin)) && !is_through(lot)) {
                    let (begun, before) = (&step.id, &new.steps[before].id);
                    return Err(contradiction(format!(
                        "`{begun}` of `{id}` is begun, so `{before}` cannot come before it"
                    )));
                }
            }
        }
        Ok(())
    }

    /// Whether the task takes its parts from other operations here than in that order.
    fn is_relinked(&self, task: TaskView<'_>) -> bool {
        self.view(task.at).is_none_or(|own| {
            !ids(&self.routing, &own.step.predecessors).eq(ids(&task.order.routing, &task.step.predecessors))
        })
    }
}

impl State {
    /// The order as it would be, with its tasks' stages still as they are. None if nothing would change.
    pub fn updated(&self, number: OrderNo, update: &Update) -> Result<Option<Order>, Rejection> {
        let Some(before) = self.orders.get(&number) else { return Ok(None) };
        let mut order = before.clone();
        let changes_work = update.quantity.is_some_and(|it| it != before.quantity())
            || update.operations.is_some()
            || !update.done.is_empty();
        if changes_work && (before.is_delivery() || before.routing.edge.is_some()) {
            return Err(Code::BadEvent.because("a delivery or an edge has no `quantity`, `operations` or `done`"));
        }
        let running: Running<'_> = &|index| match before.tasks.get(index).map(|task| task.stage) {
            Some(Stage::Running(machine)) => self.running_pieces(machine, TaskRef { order: number, index }),
            _ => 0,
        };
        order.retime(update, self.now);
        update.after.iter().for_each(|after| order.terms.after.clone_from(after));
        if let Some(operations) = &update.operations {
            order.reroute(&self.plant, operations, self.now)?;
            self.check_parts(number, before, &order)?;
        }
        update.quantity.map(|quantity| order.resize(quantity, running)).transpose()?;
        if !update.done.is_empty() {
            order.enter_done(&update.done, running)?;
        }
        let is_same =
            order.terms == before.terms && order.tasks == before.tasks && Arc::ptr_eq(&order.routing, &before.routing);
        Ok((!is_same).then_some(order))
    }

    /// No part may lose the operation that a vehicle is taking it to, or its way off a machine without a buffer.
    fn check_parts(&self, number: OrderNo, before: &Order, after: &Order) -> Result<(), Rejection> {
        let id = &before.terms.id;
        let is_carried = |task: &TaskView<'_>| self.inputs(task.at).any(|(load, _)| self.is_under_way(load));
        if let Some(task) = before.views(number).filter(|&task| after.is_relinked(task)).find(is_carried) {
            return Err(contradiction(format!(
                "a vehicle has the part for {}; send this again after its drop",
                task.label()
            )));
        }
        let occupies = |&machine: &usize| {
            let facts = &self.stations[machine].facts;
            let part = facts.run.map(|run| run.task).or(facts.holds);
            self.plant.machines[machine].is_blocking && part.is_some_and(|task| task.order == number)
        };
        let Some(machine) = (0..self.stations.len()).find(occupies) else { return Ok(()) };
        let is_alike = |(old, new): (&crate::model::Step, &crate::model::Step)| {
            (&old.id, &old.predecessors, &old.leaders) == (&new.id, &new.predecessors, &new.leaders)
        };
        let (old, new) = (&before.routing.steps, &after.routing.steps);
        if old.len() == new.len() && old.iter().zip(new).all(is_alike) && !self.would_trap_parts(number, &after.routing)
        {
            return Ok(());
        }
        let machine = &self.plant.machines[machine].id;
        Err(contradiction(format!(
            "a part of `{id}` is on `{machine}`, which has no buffer, and might never get off it"
        )))
    }

    /// For what `updated` has returned.
    pub fn update(&mut self, number: OrderNo, changed: Order) {
        let Some(before) = self.orders.get(&number) else { return };
        let (known_lots, lots, release_at) = (before.lots(), changed.lots(), before.terms.release_at);
        let is_rerouted = !Arc::ptr_eq(&before.routing, &changed.routing);
        let relinked =
            Vec::from_iter(before.views(number).filter(|&it| is_rerouted && changed.is_relinked(it)).map(|it| it.at));
        let parts = self.take_up_parts(&relinked);
        self.amend(number, |order, _| {
            let sites = Vec::from_iter(order.tasks.iter().map(|task| task.site));
            *order = changed;
            order.tasks.iter_mut().zip(sites).for_each(|(task, site)| task.site = site);
        });
        if is_rerouted {
            // Running work may need other resources now.
            Constraints::restored(self);
            Constraints::plant_changed(self);
            self.put_down_parts(number, known_lots, &parts);
        }
        self.lay_out_material(number, known_lots);
        self.release_loads_anew(number, release_at);
        (0..lots).for_each(|lot| self.follow_counts(number, lot, None));
        self.offer_loads_again(number);
        let tasks = self.orders.get(&number).map_or(0, |order| order.tasks.len());
        (0..tasks).for_each(|index| self.assess_risk(TaskRef { order: number, index }));
        self.notices.push(Notice::AlarmChanged);
        self.close_order_if_done(number);
    }
}
