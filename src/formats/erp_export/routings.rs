//! The rows of an item or an order, as its operations.

use std::collections::BTreeMap;

use super::columns::{Columns, Field};
use super::times::Times;
use crate::formats::sheet::Report;
use crate::formats::sheet::table::Record;
use crate::model::{Interval, Name, OperationSpec, check_name, shorten};

/// Each operation with its first row. A routing with a row that cannot be read would be too short, so it is the cause instead.
pub(super) fn operations<'r>(
    rows: &[&'r Record],
    columns: &Columns<'_>,
    times: &Times<'_>,
    report: &mut Report,
) -> Result<Vec<(OperationSpec, &'r Record)>, String> {
    let (mut operations, mut visits) = (Vec::<(OperationSpec, &Record)>::new(), BTreeMap::<&str, usize>::new());
    for &record in rows {
        let faulty = |cause: &str, cell: &str| {
            let example = if cell.is_empty() { String::new() } else { format!(": `{}`", shorten(cell)) };
            format!("line {}: {cause}{example}", record.line)
        };
        let (centre, number) = (columns.cell(record, Field::Centre), columns.cell(record, Field::Operation));
        check_name("work centre", centre).map_err(|cause| faulty(&cause, ""))?;
        let (setup, time, per) = times.read(record).map_err(|(cause, cell)| faulty(cause, &cell))?;
        let visit = visits.entry(centre).and_modify(|count| *count += 1).or_insert(1);
        let id = match number {
            "" if *visit == 1 => Name::from(centre),
            "" => format!("{centre} ({visit})").into(),
            number => number.into(),
        };
        let (on, time) = (Name::from(centre), Interval::exactly(time));
        match operations.iter_mut().find(|(known, _)| known.id == id) {
            None => operations
                .push((OperationSpec { id, on: [(on, time)].into(), setup, per, ..OperationSpec::default() }, record)),
            Some((known, _)) if known.on.get(&on).is_some_and(|&it| (it, known.setup) == (time, setup)) => {
                report.skipped.add("repeats an operation", record.line, number);
            }
            Some((known, _)) if known.on.contains_key(&on) => {
                return Err(faulty("it repeats an operation with other times", number));
            }
            Some((known, _)) => {
                report.noted.add(
                    "has an operation's number again, so either work centre may do it, with the longer setup",
                    record.line,
                    number,
                );
                known.on.insert(on, time);
                known.setup = known.setup.max(setup);
            }
        }
    }
    if operations.iter().all(|(it, _)| it.id.parse::<u64>().is_ok()) {
        operations.sort_by_key(|(it, _)| it.id.parse::<u64>().ok());
    }
    Ok(operations)
}
