//! A sheet of machines.

use super::columns::{Columns, Field};
use super::is_yes;
use crate::formats::sheet::Report;
use crate::formats::sheet::table::Record;
use crate::formats::sheet::titles::key;
use crate::model::{MachineSpec, Name, check_name};

const BY_HAND: [&str; 12] =
    ["tablet", "terminal", "manual", "manuell", "hand", "no", "nein", "kein", "ohne", "offline", "papier", "paper"];
const ON_BUS: [&str; 9] = ["mqtt", "opc", "sparkplug", "bus", "plc", "sps", "auto", "yes", "ja"];
const MOST_IN_ROW: usize = 1000;

pub(super) fn read(rows: &[&Record], columns: &Columns<'_>, report: &mut Report, machines: &mut Vec<MachineSpec>) {
    for &record in rows {
        let cell = |field| columns.cell(record, field);
        let (centre, connection) = (cell(Field::Centre), key(cell(Field::Connection)));
        let id = if cell(Field::Machine).is_empty() { centre } else { cell(Field::Machine) };
        let is = |words: &[&str]| words.iter().any(|word| connection.starts_with(word));
        if columns.has(Field::Connection) && !is(&BY_HAND) && !is(&ON_BUS) {
            report.noted.add("names no connection that we know, so it is worked by hand", record.line, &connection);
        }
        let manual = is_yes(cell(Field::Manual)) || columns.has(Field::Connection) && !is(&ON_BUS);
        let count = match cell(Field::Count) {
            "" => Some(1),
            count => count.parse().ok().filter(|count| (1..=MOST_IN_ROW).contains(count)),
        };
        match (check_name("machine", id), count) {
            (Err(_), _) => report.skipped.add("names no usable machine", record.line, id),
            (_, None) => report.skipped.add("its count is no number of machines", record.line, cell(Field::Count)),
            _ if machines.iter().any(|known| *known.id == *id) => {
                report.skipped.add("repeats a machine", record.line, id)
            }
            (_, Some(count)) => machines.extend((1..=count).map(|number| {
                let own = if count == 1 { Name::from(id) } else { format!("{id}-{number}").into() };
                let work_centre = Some(Name::from(if centre.is_empty() { id } else { centre })).filter(|it| *it != own);
                MachineSpec { id: own, work_centre, manual, ..MachineSpec::default() }
            })),
        }
    }
}
