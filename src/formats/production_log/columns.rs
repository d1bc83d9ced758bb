//! Which column of a log holds what.

use std::collections::BTreeMap;

use crate::formats::sheet::Unit;
use crate::formats::sheet::titles::{self, key};
use crate::model::shorten;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    Order,
    Operation,
    Machine,
    Start,
    End,
    Duration,
    Product,
    Quantity,
    Due,
    Priority,
    /// Goes with a start that is only a time of day.
    Date,
    EndDate,
    /// In event logs, says whether a row is a start or an end.
    Lifecycle,
}

/// The usual names of each role as `key` spells them, the most telling first.
const USUAL_NAMES: [(Role, &str); 13] = [
    (
        Role::Order,
        "caseconceptname case workorder productionorder manufacturingorder shoporder fertigungsauftrag \
         produktionsauftrag order job auftrag auftrags aufnr wo fa lot batch los charge fall trace",
    ),
    (
        Role::Operation,
        "activity conceptname operation arbeitsgang vorgang vorgangs aktivitat tatigkeit arbeitsschritt processstep \
         step task process op ag avo vornr schritt prozess",
    ),
    (
        Role::Machine,
        "machine maschine maschinen workcenter workcentre arbeitsplatz arbpl workstation station equipment anlage \
         resource orgresource ressource betriebsmittel asset",
    ),
    (
        Role::Start,
        "actualstart actualstarttime iststart istbeginn starttimestamp startdatetime starttime start startedat started \
         startat begin begintime beginn startzeit startzeitpunkt anfang anfangszeit from von",
    ),
    (
        Role::End,
        "actualend actualendtime actualfinish istende completetimestamp endtimestamp enddatetime endtime end endedat \
         ended endat finishtime finish finishedat finished completiontime completetime completedat completed complete \
         stoptime stop ende endzeit endezeit endzeitpunkt timetimestamp timestamp zeitstempel to bis",
    ),
    (
        Role::Duration,
        "actualduration duration processingtime processtime runtime worktime actualtime dauer istdauer \
         bearbeitungszeit bearbeitungsdauer laufzeit istzeit span elapsed time zeit",
    ),
    (Role::Product, "product part item article material sku produkt artikel teil teile sach matnr erzeugnis"),
    (
        Role::Quantity,
        "workorderqty workorderquantity orderqty orderquantity lotsize batchsize auftragsmenge losgrosse quantity qty \
         menge stuckzahl pieces pcs anzahl stuck",
    ),
    (
        Role::Due,
        "due duedate dueat duetime deliverydate promiseddate requireddate liefertermin lieferdatum fallig falligam \
         falligkeit falligkeitsdatum endtermin termin deadline",
    ),
    (Role::Priority, "priority prio prioritat"),
    (Role::Date, "actualstartdate startdate startdatum beginndatum date datum day tag"),
    (Role::EndDate, "actualenddate enddate finishdate completiondate enddatum endedatum"),
    (Role::Lifecycle, "lifecycletransition lifecycle transition eventtype event ereignis"),
];

/// What may follow a usual name, as in `Order No.`
const ENDINGS: [&str; 12] =
    ["", "id", "no", "nr", "number", "nummer", "num", "name", "code", "desc", "description", "bezeichnung"];

impl Role {
    pub fn name(self) -> &'static str {
        match self {
            Role::Order => "order",
            Role::Operation => "operation",
            Role::Machine => "machine",
            Role::Start => "start",
            Role::End => "end",
            Role::Duration => "duration",
            Role::Product => "product",
            Role::Quantity => "quantity",
            Role::Due => "due",
            Role::Priority => "priority",
            Role::Date => "date",
            Role::EndDate => "end date",
            Role::Lifecycle => "lifecycle",
        }
    }
}

/// Lower is better. `None` if the title is no usual name of the role.
fn rank(role: Role, names: &str, title: &str) -> Option<(usize, usize)> {
    let bare = title.split(['(', '[']).next().unwrap_or_default();
    let without_unit =
        bare.trim_end().rsplit_once([' ', '_', '/', '-']).filter(|(_, unit)| Unit::named(unit).is_some());
    let stem = match without_unit {
        Some((stem, _)) if role == Role::Duration => key(stem.trim_end_matches(" in").trim_end_matches("_in")),
        _ if role == Role::Duration && bare.len() > 2 && Unit::in_title(bare).is_some() => "elapsed".into(),
        _ => key(bare),
    };
    // XES puts `case:` before what belongs to the whole order.
    let spellings =
        [Some(&*stem), stem.strip_prefix("case").filter(|_| role >= Role::Product), stem.strip_suffix("utc")];
    names.split_whitespace().enumerate().find_map(|(place, name)| {
        let mut endings = spellings.iter().filter_map(|spelling| (*spelling)?.strip_prefix(name));
        Some((place, endings.find_map(|ending| ENDINGS.iter().position(|&known| known == ending))?))
    })
}

/// How many of the titles mean something to the import.
pub(super) fn recognised(titles: &[String], named: &BTreeMap<Role, String>) -> usize {
    let usual = |(role, names): &&(Role, &str)| titles.iter().any(|title| rank(*role, names, title).is_some());
    USUAL_NAMES.iter().filter(usual).count() + titles::flagged(titles, named.values())
}

pub(super) struct Columns {
    positions: BTreeMap<Role, usize>,
    titles: Vec<String>,
}

impl Columns {
    pub fn find(titles: &[String], named: &BTreeMap<Role, String>) -> Result<Columns, String> {
        let mut columns = Columns { positions: BTreeMap::new(), titles: titles.to_vec() };
        for (&role, name) in named.iter().filter(|(_, name)| !name.is_empty()) {
            let position = titles::named(titles, name).map_err(|cause| format!("--{}-column: {cause}", role.name()))?;
            columns.positions.insert(role, position);
        }
        for (role, names) in USUAL_NAMES.into_iter().filter(|(role, _)| !named.contains_key(role)) {
            columns.find_usual(role, names)?;
        }
        for (time, date) in [(Role::Start, Role::Date), (Role::End, Role::EndDate)] {
            if !columns.has(time)
                && !named.contains_key(&time)
                && let Some(position) = columns.positions.remove(&date)
            {
                columns.positions.insert(time, position);
            }
        }
        if columns.has(Role::Start) || columns.has(Role::Duration) {
            columns.positions.remove(&Role::Lifecycle);
        }
        columns.check_complete()?;
        Ok(columns)
    }

    fn find_usual(&mut self, role: Role, names: &str) -> Result<(), String> {
        let free = self.titles.iter().enumerate().filter(|(at, _)| !self.positions.values().any(|taken| taken == at));
        let mut fitting: Vec<_> = free.filter_map(|(at, title)| Some((rank(role, names, title)?, at))).collect();
        fitting.sort_unstable();
        match fitting[..] {
            [(best, first), (next, second), ..] if best == next && role <= Role::Priority => Err(format!(
                "columns {} (`{}`) and {} (`{}`) could both be the {role}; choose one with --{role}-column NUMBER",
                first + 1,
                shorten(&self.titles[first]),
                second + 1,
                shorten(&self.titles[second]),
                role = role.name()
            )),
            _ => {
                self.positions.extend(fitting.first().map(|&(_, position)| (role, position)));
                Ok(())
            }
        }
    }

    fn check_complete(&self) -> Result<(), String> {
        let missing = if !self.has(Role::Order) {
            "the order; name it with --order-column"
        } else if !self.has(Role::Machine) {
            "the machine; name it with --machine-column"
        } else if self.has(Role::Duration)
            || self.has(Role::End) && (self.has(Role::Start) || self.has(Role::Lifecycle))
        {
            return Ok(());
        } else if self.has(Role::End) {
            "the start or the duration; name one with --start-column or --duration-column"
        } else {
            "the end or the duration; name one with --end-column or --duration-column"
        };
        Err(format!("found no column for {missing}. The columns are {}", titles::listed(&self.titles)))
    }

    pub fn has(&self, role: Role) -> bool {
        self.positions.contains_key(&role)
    }

    pub fn title(&self, role: Role) -> &str {
        self.cell(&self.titles, role)
    }

    /// Empty if the column or the cell is missing.
    pub fn cell<'a>(&self, cells: &'a [String], role: Role) -> &'a str {
        self.positions.get(&role).and_then(|&position| cells.get(position)).map_or("", String::as_str)
    }

    pub fn describe(&self) -> Vec<String> {
        titles::described(&self.titles, &Vec::from_iter(self.positions.iter().map(|(role, &at)| (role.name(), at))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn find(header: &str, named: &[(Role, &str)]) -> Result<String, String> {
        let titles: Vec<String> = header.split(',').map(String::from).collect();
        let columns = Columns::find(&titles, &named.iter().map(|&(role, name)| (role, name.into())).collect())?;
        Ok(columns.positions.iter().map(|(role, at)| format!("{}{at}", role.name())).collect::<Vec<_>>().join(" "))
    }

    #[test]
    fn usual_names_are_found() {
        for header in [
            "Case ID,Activity,Resource,Start Timestamp,Complete Timestamp",
            "case:concept:name,concept:name,org:resource,start_timestamp,time:timestamp",
            "AUFTRAGS-NR.,Taetigkeit,Arbeitsplatz,Beginn,Ende",
            "work_order_no,Operation,Work Center,Start date,End date (UTC)",
        ] {
            assert_eq!(find(header, &[]).unwrap(), "order0 operation1 machine2 start3 end4", "{header}");
        }
        for duration in ["Duration (min)", "duration_s", "Dauer in Minuten", "Hours"] {
            let header = format!("job,machine,{duration},Stückzahl");
            assert_eq!(find(&header, &[]).unwrap(), "order0 machine1 duration2 quantity3", "{header}");
        }
    }

    #[test]
    fn flags_name_number_or_drop_a_column() {
        let named = [(Role::Order, "ref"), (Role::Machine, "3"), (Role::Due, "")];
        assert_eq!(find("Ref,Machine,Machine,Due,Duration", &named).unwrap(), "order0 machine2 duration4");
        assert!(find("Rev,Machine,Duration", &named[..1]).unwrap_err().contains("did you mean `Rev`?"));
    }

    #[test]
    fn a_missing_or_doubled_column_names_its_flag() {
        assert!(find("Order,Where,Duration", &[]).unwrap_err().contains("--machine-column"));
        assert!(find("Order,Machine,Start (plan),Start (real),End", &[]).unwrap_err().contains("--start-column"));
    }
}
