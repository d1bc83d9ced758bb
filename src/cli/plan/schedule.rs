//! A finished trajectory, as `plan` prints it.

use serde::{Serialize, Serializer};

use super::dates::{Dates, OrderRow};
use super::stops::{self, StopRow};
use crate::cli::counted;
use crate::cli::output::Printable;
use crate::cli::table::aligned;
use crate::formats::csv_output::csv_text;
use crate::model::{Objective, Selection, Span, zone_name};
use crate::process::{Action, Booking, Measures, Start, State};
use crate::solve::{Found, Sample, Stop};
use crate::stability::two_machine::{Report, Status};

#[derive(Serialize)]
pub(super) struct Schedule<'a> {
    #[serde(serialize_with = "plain_number")]
    objective: f64,
    objective_name: Objective,
    /// Optimal for every duration within the intervals.
    certified: bool,
    certificate: Report,
    /// Optimal for the expected durations.
    optimal: bool,
    #[serde(serialize_with = "plain_number")]
    lower_bound: f64,
    /// A plan that leaves work undone has none.
    #[serde(serialize_with = "plain_number_or_null")]
    gap: Option<f64>,
    iterations: u64,
    stopped: Stop,
    #[serde(skip)]
    is_constrained: bool,
    #[serde(serialize_with = "seconds")]
    pub makespan: Span,
    /// Orders that finish after their deadline.
    missed_deadlines: Vec<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ruled_out: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sample: Option<&'a Sample>,
    measures: Measures,
    /// The instant from which its seconds count. A benchmark file has none.
    pub start_at: Option<String>,
    /// A program that reads the CSV of a plant without a `zone` may count on its columns.
    #[serde(skip)]
    has_dates_in_csv: bool,
    #[serde(skip)]
    pub dates: Option<Dates>,
    orders: Vec<OrderRow<'a>>,
    pub operations: Vec<Row<'a>>,
    routes: Vec<Vec<&'a str>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub stops: Vec<StopRow<'a>>,
    /// That all vehicles drive, in layout units.
    #[serde(skip_serializing_if = "Option::is_none")]
    distance: Option<f64>,
}

#[derive(Serialize)]
pub(super) struct Row<'a> {
    pub order: &'a str,
    pub operation: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub piece: Option<usize>,
    pub quantity: u32,
    pub machine: &'a str,
    /// When the setup begins. It may pause over a break.
    #[serde(skip)]
    pub from: Span,
    /// Of the work, which is where the setup ends.
    #[serde(serialize_with = "seconds")]
    pub start: Span,
    #[serde(serialize_with = "seconds")]
    pub end: Span,
    #[serde(serialize_with = "seconds", skip_serializing_if = "is_zero")]
    pub setup: Span,
}

impl<'a> Row<'a> {
    fn new(initial: &'a State, booking: &Booking) -> Option<Row<'a>> {
        let Booking { start: Start { machine, task }, from, setup, until, pieces } = *booking;
        let task = initial.task(task)?;
        let hours = initial.stations()[machine].hours.as_ref().filter(|_| setup > Span::ZERO);
        Some(Row {
            order: &task.order.terms.id,
            operation: &task.step.id,
            piece: task.piece(),
            quantity: pieces,
            machine: &initial.plant().machines[machine].id,
            from: from - initial.now(),
            start: hours.map_or(from + setup, |hours| hours.finish(from, setup)).min(until) - initial.now(),
            end: until - initial.now(),
            setup,
        })
    }
}

fn is_zero(span: &Span) -> bool {
    *span == Span::ZERO
}

fn rounded(number: f64) -> f64 {
    (number * 1e6).round() / 1e6
}

/// Whole numbers are written without a decimal point.
fn plain_number<S: Serializer>(number: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    match rounded(*number) {
        whole if whole.fract() == 0.0 && whole.abs() < 1e15 => serializer.serialize_i64(whole as i64),
        number => serializer.serialize_f64(number),
    }
}

fn plain_number_or_null<S: Serializer>(number: &Option<f64>, serializer: S) -> Result<S::Ok, S::Error> {
    match number {
        Some(number) => plain_number(number, serializer),
        None => serializer.serialize_none(),
    }
}

pub(super) fn seconds<S: Serializer>(span: &Span, serializer: S) -> Result<S::Ok, S::Error> {
    plain_number(&span.seconds(), serializer)
}

/// The share of the objective that a better plan could save at most.
pub(super) fn gap(objective: f64, lower_bound: f64) -> f64 {
    if objective > lower_bound { (objective - lower_bound) / objective.abs().max(lower_bound.abs()) } else { 0.0 }
}

pub(super) fn with_unit(objective: Objective, value: f64) -> String {
    format!("{}{}", (value * 1000.0).round() / 1000.0, if objective == Objective::Cost { "" } else { " s" })
}

impl<'a> Schedule<'a> {
    pub fn new(initial: &'a State, found: &'a Found, mut certificate: Report, dates: Option<Dates>) -> Schedule<'a> {
        let Found { bookings, visits, last, .. } = found;
        let mut ways =
            initial.orders().values().flat_map(|order| &order.routing.steps).flat_map(|step| &step.alternatives);
        let is_certain = ways.all(|way| way.duration.low == way.duration.high);
        if is_certain && found.is_optimal && certificate.status != Status::Certified {
            certificate = Report::of_exact_durations();
        }
        let mut operations = Vec::from_iter(bookings.iter().filter_map(|booking| Row::new(initial, booking)));
        operations.sort_by_key(|row| (row.start, row.end));
        let drops = visits.iter().filter(|visit| matches!(visit.errand.action, Action::Drop(_)));
        let ends = initial.ends_of_orders(bookings, drops.filter_map(|it| Some((it.errand.load()?.order, it.done))));
        let late = ends.iter().filter_map(|(number, &end)| {
            let terms = &initial.orders().get(number)?.terms;
            terms.deadline.is_some_and(|deadline| end > deadline).then_some(&*terms.id)
        });
        let mut missed_deadlines = Vec::from_iter(late);
        missed_deadlines.sort_unstable();
        Schedule {
            objective: last.outcome().objective,
            objective_name: initial.plant().spec.objective,
            certified: certificate.status == Status::Certified,
            certificate,
            optimal: found.is_optimal,
            lower_bound: found.lower_bound,
            gap: last.orders().is_empty().then(|| gap(last.outcome().objective, found.lower_bound)),
            iterations: found.iterations,
            stopped: found.stop,
            is_constrained: initial.is_constrained(),
            ruled_out: found.ruled_out.as_deref(),
            makespan: last.totals().last_finish - initial.now(),
            missed_deadlines,
            sample: found.sample.as_ref(),
            measures: last.measures(),
            start_at: Some(initial.now().to_string()),
            has_dates_in_csv: initial.plant().spec.zone.is_some(),
            orders: Vec::from_iter(initial.orders().iter().map(|(number, order)| {
                let end = ends.get(number).filter(|_| last.orders().get(number).is_none());
                OrderRow::new(&order.terms, end.copied(), initial.now(), dates.is_some())
            })),
            dates,
            operations,
            routes: stops::routes(initial.plant(), visits),
            stops: visits.iter().map(|visit| StopRow::new(initial, visit)).collect(),
            distance: (!visits.is_empty()).then(|| rounded(last.vehicles().iter().map(|facts| facts.distance).sum())),
        }
    }

    pub fn is_late(&self, order: &str) -> bool {
        self.missed_deadlines.binary_search(&order).is_ok()
    }

    fn has_lots(&self) -> bool {
        self.operations.iter().any(|row| row.quantity > 1)
    }

    /// The header and the rows. A table leaves out the columns that no row uses, and CSV has `quantity` elsewhere.
    fn cells(&self, is_csv: bool) -> Vec<Vec<String>> {
        let has_pieces = is_csv || self.operations.iter().any(|row| row.piece.is_some());
        let has_setups = is_csv || self.operations.iter().any(|row| row.setup > Span::ZERO);
        let used = [true, has_pieces, !is_csv && self.has_lots(), true, true, has_setups, true, true];
        let header = ["order", "piece", "quantity", "operation", "machine", "setup", "start", "end"].map(str::to_owned);
        let rows = self.operations.iter().map(|row| {
            let [setup, start, end] = match self.dates.as_ref().filter(|_| !is_csv) {
                Some(dates) => [row.setup.to_string(), dates.spelt(row.start), dates.spelt(row.end)],
                None => [row.setup, row.start, row.end].map(|span| span.seconds().to_string()),
            };
            let [order, operation, machine] = [row.order, row.operation, row.machine].map(str::to_owned);
            [order, row.piece.unwrap_or(1).to_string(), row.quantity.to_string(), operation, machine, setup, start, end]
        });
        let in_use =
            |cells: [String; 8]| cells.into_iter().zip(used).filter_map(|(cell, used)| used.then_some(cell)).collect();
        [header].into_iter().chain(rows).map(in_use).collect()
    }
}

impl Printable for Schedule<'_> {
    fn json(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }

    fn csv(&self) -> String {
        let mut rows = self.cells(true);
        if !self.stops.is_empty() {
            // One table for both, as a second header would break whatever reads it.
            rows.iter_mut().for_each(|row| row.extend([String::new(), String::new(), String::new()]));
            rows[0].splice(7.., ["vehicle", "action", "location"].map(str::to_owned));
            let in_columns = |cells: Vec<String>| {
                [2, 3, 4, 8, 8, 6, 7, 0, 1, 5].map(|column| cells.get(column).cloned().unwrap_or_default()).to_vec()
            };
            rows.extend(self.stops.iter().map(stops::cells).map(in_columns));
            if let Some(mut slots) = stops::slots(&self.stops) {
                let of_machines = std::iter::repeat_n(String::new(), self.operations.len());
                let column = slots.next().into_iter().chain(of_machines).chain(slots);
                rows.iter_mut().zip(column).for_each(|(row, cell)| row.push(cell));
            }
        }
        if self.has_lots() {
            // Last, so that the other columns keep their places.
            let mut column =
                ["quantity".to_owned()].into_iter().chain(self.operations.iter().map(|it| it.quantity.to_string()));
            rows.iter_mut().for_each(|row| row.push(column.next().unwrap_or_default()));
        }
        if let Some(dates) = self.dates.as_ref().filter(|_| self.has_dates_in_csv) {
            let of_stops = self.stops.iter().map(|it| [it.start, it.end]);
            let periods = self.operations.iter().map(|it| [it.start, it.end]).chain(of_stops);
            let columns = [["start_at", "end_at"].map(String::from)]
                .into_iter()
                .chain(periods.map(|it| it.map(|at| dates.spelt(at))));
            rows.iter_mut().zip(columns).for_each(|(row, cells)| row.extend(cells));
        }
        csv_text(rows)
    }

    fn table(&self) -> String {
        let mut stops: Vec<_> = [stops::HEADER.map(str::to_owned).to_vec()]
            .into_iter()
            .chain(self.stops.iter().map(stops::cells))
            .collect();
        stops.iter_mut().zip(stops::slots(&self.stops).into_iter().flatten()).for_each(|(row, cell)| row.push(cell));
        let of_machines = (self.stops.is_empty() || !self.operations.is_empty()).then(|| aligned(&self.cells(false)));
        let orders = self.orders.iter().map(|order| order.cells(self.dates.as_ref()));
        let orders = Vec::from_iter([OrderRow::HEADER.map(String::from).to_vec()].into_iter().chain(orders));
        let of_orders = self.orders.iter().any(OrderRow::has_due_date).then(|| aligned(&orders));
        let tables: Vec<String> =
            of_machines.into_iter().chain((stops.len() > 1).then(|| aligned(&stops))).chain(of_orders).collect();
        format!("{}\n{}", tables.join("\n"), self.verdict())
    }

    /// How good the plan is, and on further lines what it was selected from and which deadlines it misses.
    fn verdict(&self) -> String {
        let objective = self.objective_name;
        let mut text = format!("{} {}", objective.name(), with_unit(objective, self.objective));
        if objective != Objective::Makespan {
            text += &format!(", makespan {} s", self.makespan.seconds());
        }
        text.extend(self.distance.map(|distance| format!(", distance {}", (distance * 10.0).round() / 10.0)));
        let durations = if self.certified { "" } else { " for the expected durations" };
        text += &match self.stopped {
            _ if self.certificate.dominant_set.is_some() => {
                let claim = if self.certified { "certified" } else { "optimal for the expected durations, but" };
                format!("; {claim} {}", self.certificate.summary)
            }
            Stop::Bound if self.optimal => format!("; optimal{durations}, as it meets the lower bound"),
            Stop::Exhausted if self.optimal && self.is_constrained => {
                format!("; optimal{durations}, by an exact method")
            }
            Stop::Exhausted if self.optimal => format!("; optimal{durations}, by exhaustive branch and bound"),
            _ if self.operations.is_empty() => String::new(),
            _ => self.gap.map_or_else(String::new, |gap| {
                format!("; lower bound {}, gap {:.1}%", with_unit(objective, self.lower_bound), 100.0 * gap)
            }),
        };
        if let Some(Sample { scenarios, best_on_the_sample_by, plans }) = self.sample
            && let Some(selected) = plans.first()
        {
            let rule = if *best_on_the_sample_by == Selection::Regret { "worst regret" } else { "expected value" };
            let [mean, regret] = [selected.mean, selected.worst_regret].map(|value| with_unit(objective, value));
            let set = counted(plans.len(), "plan");
            text += &format!(
                "\nbest on the sample of {scenarios} scenarios by {rule}, from a set of {set}: mean {mean}, worst regret {regret}"
            );
        }
        if let Some(dates) = self.dates.as_ref().filter(|_| self.gap.is_some()) {
            let (late, zone) = (self.orders.iter().filter(|it| it.late > Span::ZERO).count(), zone_name(&dates.zone));
            let [from, until] = [Span::ZERO, self.makespan].map(|it| dates.spelt(it));
            text +=
                &format!("\nfrom {from} to {until} ({zone}); {late} of {} late", counted(self.orders.len(), "order"));
        }
        if self.measures.exceeded_waits > 0 {
            text += &format!("\n{} exceeded", counted(self.measures.exceeded_waits as usize, "longest wait"));
        }
        if !self.missed_deadlines.is_empty() {
            let finding = match self.ruled_out {
                Some(cause) => format!("no admissible plan exists: {cause}"),
                None if self.optimal => "no admissible plan exists".into(),
                None => "no admissible plan was found".into(),
            };
            text += &format!("\n{finding}; past their deadline: {}", self.missed_deadlines.join(", "));
        } else if let Some(cause) = self.ruled_out {
            text += &format!("\nthe plan is not complete: {cause}");
        } else if self.gap.is_none() {
            text += "\nthe plan is not complete";
        }
        text
    }
}
