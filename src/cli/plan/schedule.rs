//! A finished trajectory, as `plan` prints it.

use serde::{Serialize, Serializer};

use crate::cli::table::aligned;
use crate::model::{Objective, Span};
use crate::process::{Booking, Measures, State};

#[derive(Serialize)]
pub(super) struct Schedule<'a> {
    #[serde(serialize_with = "plain_number")]
    objective: f64,
    objective_name: Objective,
    certified: bool,
    #[serde(serialize_with = "seconds")]
    makespan: Span,
    /// Orders that finish after their deadline.
    missed_deadlines: Vec<&'a str>,
    measures: Measures,
    operations: Vec<Row<'a>>,
    routes: [(); 0],
}

#[derive(Serialize)]
struct Row<'a> {
    order: &'a str,
    operation: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    piece: Option<usize>,
    machine: &'a str,
    /// Of the work. The setup comes just before.
    #[serde(serialize_with = "seconds")]
    start: Span,
    #[serde(serialize_with = "seconds")]
    end: Span,
    #[serde(serialize_with = "seconds", skip_serializing_if = "is_zero")]
    setup: Span,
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

fn seconds<S: Serializer>(span: &Span, serializer: S) -> Result<S::Ok, S::Error> {
    plain_number(&span.seconds(), serializer)
}

impl<'a> Schedule<'a> {
    pub fn new(initial: &'a State, last: &State, bookings: &[Booking]) -> Schedule<'a> {
        let mut missed_deadlines = Vec::new();
        let mut row = |booking: &Booking| {
            let task = initial.task(booking.start.task)?;
            if task.order.terms.deadline.is_some_and(|deadline| booking.until > deadline) {
                missed_deadlines.push(&*task.order.terms.id);
            }
            Some(Row {
                order: &task.order.terms.id,
                operation: &task.step.id,
                piece: task.piece(),
                machine: &initial.plant().machines[booking.start.machine].id,
                start: booking.from + booking.setup - initial.now(),
                end: booking.until - initial.now(),
                setup: booking.setup,
            })
        };
        let mut operations: Vec<Row<'a>> = bookings.iter().filter_map(&mut row).collect();
        operations.sort_by_key(|row| (row.start, row.end));
        missed_deadlines.sort_unstable();
        missed_deadlines.dedup();
        Schedule {
            objective: last.outcome().objective,
            objective_name: initial.plant().spec.objective,
            certified: false,
            makespan: last.totals().last_finish - initial.now(),
            missed_deadlines,
            measures: last.measures(),
            operations,
            routes: [],
        }
    }

    pub fn json(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }

    /// The header and the rows. Columns that no row uses are left out.
    fn cells(&self) -> Vec<Vec<String>> {
        let has_pieces = self.operations.iter().any(|row| row.piece.is_some());
        let has_setups = self.operations.iter().any(|row| row.setup > Span::ZERO);
        let used = [true, has_pieces, true, true, has_setups, true, true];
        let header = ["order", "piece", "operation", "machine", "setup", "start", "end"].map(str::to_owned);
        let rows = self.operations.iter().map(|row| {
            let [setup, start, end] = [row.setup, row.start, row.end].map(|span| span.seconds().to_string());
            let piece = row.piece.unwrap_or(1).to_string();
            [row.order.to_owned(), piece, row.operation.to_owned(), row.machine.to_owned(), setup, start, end]
        });
        let in_use =
            |cells: [String; 7]| cells.into_iter().zip(used).filter_map(|(cell, used)| used.then_some(cell)).collect();
        [header].into_iter().chain(rows).map(in_use).collect()
    }

    pub fn table(&self) -> String {
        let unit = if self.objective_name == Objective::Cost { "" } else { " s" };
        let mut text =
            format!("{}\n{} {}{unit}", aligned(&self.cells()), self.objective_name.name(), rounded(self.objective));
        if self.objective_name != Objective::Makespan {
            text += &format!(", makespan {} s", self.makespan.seconds());
        }
        if !self.missed_deadlines.is_empty() {
            text +=
                &format!("\nno admissible plan was found; past their deadline: {}", self.missed_deadlines.join(", "));
        }
        text
    }
}
