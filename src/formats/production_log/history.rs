//! What each order went through: its entries joined into operations.

use std::collections::{BTreeMap, BTreeSet};

use super::entries::Entry;
use crate::formats::sheet::Report;
use crate::formats::sheet::titles::key;
use crate::model::{Name, Span, Time};

pub(super) struct Order {
    pub id: Name,
    /// Its first row.
    pub line: usize,
    pub product: Option<Name>,
    pub quantity: Option<f64>,
    pub arrival: Option<Time>,
    pub due: Option<Time>,
    pub priority: Option<f64>,
    pub operations: Vec<Operation>,
}

pub(super) struct Operation {
    pub activity: Name,
    /// A lot may have been split over machines.
    pub work_by_machine: BTreeMap<Name, Span>,
}

impl Operation {
    pub fn work(&self) -> Span {
        self.work_by_machine.values().copied().sum::<Span>().min(Span::LONGEST)
    }

    pub fn main_machine(&self) -> Option<&Name> {
        self.work_by_machine.iter().max_by_key(|&(_, work)| work).map(|(machine, _)| machine)
    }
}

/// In the order of their arrival.
pub(super) fn orders(mut entries: Vec<Entry>, report: &mut Report) -> Vec<Order> {
    drop_machines_from_activities(&mut entries, report);
    entries.sort_by_key(|entry| (entry.start.map(|start| start.at), entry.line));
    count_overlaps_once(&mut entries, report);
    let mut positions = BTreeMap::new();
    let mut grouped: Vec<Vec<Entry>> = Vec::new();
    for entry in entries {
        let position = *positions.entry(entry.order.clone()).or_insert(grouped.len());
        match grouped.get_mut(position) {
            Some(group) => group.push(entry),
            None => grouped.push(vec![entry]),
        }
    }
    for entries in &mut grouped {
        keep_preparations_with_their_work(entries, report);
        share_out_common_dates(entries, report);
    }
    grouped.iter().filter_map(|entries| order(entries, report)).collect()
}

fn order(entries: &[Entry], report: &mut Report) -> Option<Order> {
    let first = entries.first()?;
    let operation = |rows: &[Entry]| {
        let mut work_by_machine = BTreeMap::new();
        for row in rows {
            *work_by_machine.entry(row.machine.clone()).or_default() += row.work;
        }
        Some(Operation { activity: rows.first()?.activity.clone(), work_by_machine })
    };
    Some(Order {
        id: first.order.clone(),
        line: first.line,
        product: first_stated(entries, "product", |entry| entry.product.clone(), report),
        // Rows may count only the pieces that they finished.
        quantity: entries.iter().filter_map(|entry| entry.quantity).reduce(f64::max),
        arrival: first.start.map(|start| start.at),
        due: first_stated(entries, "due date", |entry| entry.due, report),
        priority: first_stated(entries, "priority", |entry| entry.priority, report),
        operations: entries.chunk_by(|one, next| one.activity == next.activity).filter_map(operation).collect(),
    })
}

fn is_preparation(activity: &str) -> bool {
    const WORDS: [&str; 10] = [
        "setup",
        "changeover",
        "makeready",
        "teardown",
        "toolchange",
        "rusten",
        "rustzeit",
        "rustung",
        "einricht",
        "werkzeugwechsel",
    ];
    WORDS.iter().any(|word| key(activity).contains(word))
}

/// A changeover is of no use on another machine than its work, so the two are one operation.
fn keep_preparations_with_their_work(entries: &mut [Entry], report: &mut Report) {
    let is_prepared = Vec::from_iter(entries.iter().map(|entry| is_preparation(&entry.activity)));
    for position in (0..entries.len()).filter(|&position| is_prepared[position]) {
        let Entry { line, activity, machine, .. } = &entries[position];
        let is_here = |other: &usize| entries[*other].machine == *machine;
        let after = (position + 1..entries.len()).take_while(is_here).find(|&it| !is_prepared[it]);
        let work = after.or_else(|| (0..position).rev().take_while(is_here).find(|&it| !is_prepared[it]));
        let (cause, name) = match work {
            Some(work) => (
                "is a changeover, whose time is added to its machine's work on that order",
                entries[work].activity.clone(),
            ),
            None => (
                "is a changeover with no work beside it, and stays on its machine",
                format!("{activity} on {machine}").into(),
            ),
        };
        report.repaired.add(cause, *line, activity);
        entries[position].activity = name;
    }
}

/// Steps are imported as a chain, which takes longer than the log's order did if they overlap.
fn share_out_common_dates(entries: &mut [Entry], report: &mut Report) {
    let period =
        |entry: &Entry| entry.start.filter(|_| entry.is_timed_by_dates).map(|start| (start.at, start.at + entry.work));
    let mut busy: Option<(Time, Name)> = None;
    for steps in entries.chunk_by_mut(|one, next| period(one).is_some() && period(one) == period(next)) {
        let Some((from, until)) = period(&steps[0]) else { continue };
        if busy.as_ref().is_some_and(|(end, activity)| from < *end && *activity != steps[0].activity) {
            report.noted.add("overlaps an earlier step of its order, and will come after it", steps[0].line, "");
        }
        busy = busy.max(Some((until, steps[0].activity.clone())));
        let count = steps.len() as i64;
        if steps.iter().any(|step| step.activity != steps[0].activity) {
            for step in steps {
                step.work = Span(step.work.0 / count);
                let cause = "overlaps other steps of its order from start to end, so they share that time (see --duration-column)";
                report.repaired.add(cause, step.line, "");
            }
        }
    }
}

fn first_stated<T: PartialEq>(
    entries: &[Entry],
    what: &str,
    value: fn(&Entry) -> Option<T>,
    report: &mut Report,
) -> Option<T> {
    let first = entries.iter().find_map(value)?;
    for entry in entries.iter().filter(|entry| value(entry).is_some_and(|other| other != first)) {
        report.noted.add(&format!("its {what} differs from its order's first, which is used"), entry.line, "");
    }
    Some(first)
}

/// `Turning - Machine 4` and `Turning - Machine 5` are one activity with two machines to choose from.
fn drop_machines_from_activities(entries: &mut [Entry], report: &mut Report) {
    let machines: BTreeSet<&Name> = entries.iter().map(|entry| &entry.machine).collect();
    let mut labels = BTreeSet::new();
    for machine in machines {
        let machine = machine.to_lowercase();
        // Of `Machine 4 - Lathe`, only the numbered part tells it from others.
        let parts = machine.split("- ").filter(|part| part.contains(|letter: char| letter.is_ascii_digit()));
        labels.extend(parts.chain([&*machine]).map(|label| label.trim().to_owned()));
    }
    let mut first = None;
    for entry in entries {
        let shorter = [" - ", " – ", " @ ", " on ", " ("].into_iter().find_map(|joint| {
            let (activity, label) = entry.activity.rsplit_once(joint)?;
            let label = label.trim_end_matches(')').to_lowercase();
            (labels.contains(&label) && label.contains(char::is_alphabetic)).then(|| Name::from(activity))
        });
        if let Some(shorter) = shorter {
            first.get_or_insert_with(|| {
                format!("Operations lose their machine's name: `{}` is `{shorter}`", entry.activity)
            });
            entry.activity = shorter;
        }
    }
    report.readings.extend(first);
}

/// Two people may book the same hour of one machine on one order. The entries are in the order of their starts.
fn count_overlaps_once(entries: &mut [Entry], report: &mut Report) {
    let mut busy_until: BTreeMap<Name, Time> = BTreeMap::new();
    let mut booked_until: BTreeMap<(Name, Name), Time> = BTreeMap::new();
    for entry in entries {
        let Some(start) = entry.start.filter(|start| start.has_time).map(|start| start.at) else { continue };
        let end = start + entry.work;
        let busy = busy_until.entry(entry.machine.clone()).or_insert(start);
        let booked = booked_until.entry((entry.machine.clone(), entry.order.clone())).or_insert(start);
        if start < *booked {
            entry.work = (end - *booked).max(Span::ZERO);
            report.repaired.add(
                "overlaps a row of the same order and machine, and that time counts once",
                entry.line,
                "",
            );
        } else if start < *busy {
            report.noted.add(
                "overlaps another order on its machine, which will take them one at a time",
                entry.line,
                "",
            );
        }
        (*busy, *booked) = (end.max(*busy), end.max(*booked));
    }
}
