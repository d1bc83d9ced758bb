//! Which column of an ERP's sheet holds what, and so what the sheet is.

use std::collections::BTreeMap;

use super::times::{Basis, is_setup};
use crate::formats::sheet::table::Record;
use crate::formats::sheet::titles::{self, key};
use crate::model::shorten;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Field {
    Order,
    Item,
    Description,
    Quantity,
    Due,
    Release,
    Priority,
    Status,
    /// The operation that the order has reached, and the last that it is through.
    Current,
    LastDone,
    Done,
    Operation,
    Centre,
    Machine,
    Setup,
    Time,
    /// The pieces that the time is for.
    Base,
    TimeUnit,
    SetupUnit,
    Connection,
    Manual,
    /// Of machines in a centre.
    Count,
}

/// With its name in reports and flags, and its usual titles as `key` spells them, the most telling first.
const FIELDS: [(Field, &str, &str); 22] = [
    (
        Field::Order,
        "order",
        "workorder productionorder prodorder manufacturingorder shoporder fertigungsauftrag produktionsauftrag \
         werkstattauftrag betriebsauftrag order job auftrag aufnr wo mo fa ba",
    ),
    (Field::Item, "product", "item part product article material sku artikel teil teile sach produkt matnr erzeugnis"),
    (
        Field::Description,
        "description",
        "itemdescription partdescription productdescription materialdescription itemname partname productname \
         artikelbezeichnung artikelname materialkurztext teilebezeichnung description desc bezeichnung benennung kurztext \
         beschreibung",
    ),
    (
        Field::Quantity,
        "quantity",
        "orderqty orderquantity workorderqty qtyordered quantityordered orderedqty auftragsmenge sollmenge quantity qty \
         menge stuckzahl plannedqty requiredqty targetqty planmenge gesamtmenge lotsize losgrosse pieces pcs stuck anzahl \
         openqty remainingqty restmenge offenemenge",
    ),
    (
        Field::Due,
        "due",
        "duedate due dueat dueon datedue deliverydate promiseddate promisedate requireddate needdate needby shipdate \
         liefertermin lieferdatum fallig falligam falligkeit falligkeitsdatum endtermin fertigstellungstermin \
         fertigtermin solltermin eckende eckendtermin termin deadline",
    ),
    (
        Field::Release,
        "release",
        "earlieststart earlieststartdate notbefore releasedate releaseat fruhesterstart freigabedatum freigabetermin",
    ),
    (Field::Priority, "priority", "priority prio prioritat"),
    (
        Field::Status,
        "status",
        "opstatus operationstatus agstatus vorgangsstatus status orderstatus auftragsstatus state",
    ),
    (
        Field::Current,
        "current",
        "currentop currentoperation currentstep nextop nextoperation nextstep atop aktuellerag aktag aktuellerarbeitsgang \
         aktarbeitsgang aktuellervorgang aktvorgang aktuelleravo nachsterag nachsterarbeitsgang nachstervorgang",
    ),
    (
        Field::LastDone,
        "last done",
        "lastop lastopdone lastopcompleted lastcompletedop lastoperation lastcompletedoperation lastoperationdone \
         letzterag letzterarbeitsgang letztervorgang letzterfertigerag",
    ),
    (Field::Done, "done", ""),
    (
        Field::Operation,
        "operation",
        "opseq operationseq operationsequence op oper operation ag arbeitsgang vorgang avo vornr step seq sequence \
         arbeitsschritt schritt arbeitsfolge folge pos position",
    ),
    (
        Field::Centre,
        "work centre",
        "workcentre workcenter workctr wc machinegroup resourcegroup arbeitsplatzgruppe maschinengruppe arbeitsplatz \
         arbpl centre center",
    ),
    (
        Field::Machine,
        "machine",
        "machine machinename maschine maschinen resource ressource anlage equipment workstation station betriebsmittel \
         asset arbeitsplatz",
    ),
    (Field::Setup, "setup", ""),
    (Field::Time, "duration", ""),
    (Field::Base, "base quantity", "basequantity baseqty basismenge bezugsmenge timebasis zeitbasis per"),
    (Field::TimeUnit, "time unit", "rununit runtimeunit timeunit timeuom zeiteinheit ze unit uom einheit"),
    (Field::SetupUnit, "setup unit", "setupunit setuptimeunit rustzeiteinheit rusteinheit"),
    (
        Field::Connection,
        "connection",
        "connection connectivity interface bus anbindung verbindung schnittstelle anschluss",
    ),
    (Field::Manual, "manual", "manual manuell tablet terminal handarbeitsplatz"),
    (Field::Count, "count", "count machines numberofmachines machinecount anzahlmaschinen maschinenanzahl"),
];

/// What may follow a usual title, as in `Order No.` and `Auftragsnummer`.
const ENDINGS: [&str; 9] = ["no", "nr", "number", "nummer", "num", "id", "code", "", "name"];

/// Lower is better.
fn rank(field: Field, names: &str, title: &str) -> Option<usize> {
    let (whole, bare) = (key(title), key(title.split(['(', '[']).next().unwrap_or_default()));
    let has = |parts: &[&str]| parts.iter().any(|part| whole.contains(part));
    match field {
        Field::Setup => is_setup(title).then_some(0),
        Field::Time => Basis::in_title(title).map(Basis::rank),
        Field::Done => {
            let is_count =
                has(&["done", "complet", "good", "gut", "gemeldet", "meldemenge", "erledigt", "fertig", "istmenge"]);
            (is_count && !has(&["date", "datum", "termin", "time", "zeit", "fertigung"])).then_some(whole.len())
        }
        _ => names.split_whitespace().enumerate().find_map(|(place, name)| {
            let rest = bare.strip_prefix(name)?;
            let ending =
                ENDINGS.iter().position(|&it| rest == it || !it.is_empty() && rest.strip_prefix('s') == Some(it))?;
            Some(place * ENDINGS.len() + ending)
        }),
    }
}

/// How many of the titles mean something in an export.
pub(crate) fn recognised(titles: &[String]) -> usize {
    FIELDS.iter().filter(|(field, _, names)| titles.iter().any(|title| rank(*field, names, title).is_some())).count()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Machines,
    Routings,
    Orders,
    /// A row for each operation of each order.
    Joined,
}

pub(super) struct Columns<'a> {
    positions: BTreeMap<Field, usize>,
    pub titles: &'a [String],
}

impl<'a> Columns<'a> {
    /// A flag counts in the sheets that have its column.
    pub fn find(titles: &'a [String], named: &BTreeMap<Field, String>) -> Result<Columns<'a>, String> {
        let flagged = named.iter().filter(|(_, name)| !name.is_empty());
        let mut positions =
            BTreeMap::from_iter(flagged.filter_map(|(&it, name)| Some((it, titles::named(titles, name).ok()?))));
        for (field, name, names) in FIELDS {
            if positions.contains_key(&field) || named.get(&field).is_some_and(String::is_empty) {
                continue;
            }
            let free = titles.iter().enumerate().filter(|(at, _)| !positions.values().any(|taken| taken == at));
            let mut fitting = Vec::from_iter(free.filter_map(|(at, title)| Some((rank(field, names, title)?, at))));
            fitting.sort_unstable();
            if let [(best, first), (next, second), ..] = fitting[..]
                && best == next
                && matches!(field, Field::Setup | Field::Time | Field::Quantity | Field::Due)
            {
                let [first, second] = [first, second].map(|at| format!("{} (`{}`)", at + 1, shorten(&titles[at])));
                return Err(format!(
                    "columns {first} and {second} could both be the {name}; choose one with --{name}-column NUMBER"
                ));
            }
            positions.extend(fitting.first().map(|&(_, position)| (field, position)));
        }
        Ok(Columns { positions, titles })
    }

    pub fn kind(&self) -> Option<Kind> {
        let (has_place, has_time) = (self.has(Field::Centre) || self.has(Field::Machine), self.has(Field::Time));
        match (self.has(Field::Order), self.has(Field::Item)) {
            (true, _) if has_place && has_time => Some(Kind::Joined),
            (true, _) => Some(Kind::Orders),
            (false, true) => (has_place && has_time).then_some(Kind::Routings),
            (false, false) => (has_place && !self.has(Field::Operation)).then_some(Kind::Machines),
        }
    }

    /// Forgets the columns that a sheet of this kind has no use for, so that the report names them as unused.
    pub fn keep_for(&mut self, kind: Kind) {
        use Field::*;
        let stands_for = |positions: &mut BTreeMap<Field, usize>, meant: Field, found: Field| {
            positions.remove(&found).into_iter().for_each(|position| _ = positions.entry(meant).or_insert(position));
        };
        match kind {
            Kind::Machines => stands_for(&mut self.positions, Count, Quantity),
            Kind::Orders => stands_for(&mut self.positions, Current, Operation),
            Kind::Routings | Kind::Joined => stands_for(&mut self.positions, Centre, Machine),
        }
        // Beside an operation, a bare `Description` is that operation's.
        let title = key(self.title(Description));
        let is_of_item =
            ["item", "part", "product", "material", "artikel", "teil"].iter().any(|it| title.starts_with(it));
        self.positions.retain(|field, _| match (kind, field) {
            (Kind::Machines, _) => matches!(field, Machine | Centre | Connection | Manual | Count),
            (Kind::Routings | Kind::Joined, Description) => is_of_item,
            (Kind::Routings, _) => *field == Item || (Operation..=SetupUnit).contains(field),
            (Kind::Orders, _) => *field <= Done,
            (Kind::Joined, _) => *field <= SetupUnit,
        });
    }

    pub fn has(&self, field: Field) -> bool {
        self.positions.contains_key(&field)
    }

    pub fn title(&self, field: Field) -> &'a str {
        self.positions.get(&field).map_or("", |&position| &self.titles[position])
    }

    /// Empty if the column or the cell is missing.
    pub fn cell<'r>(&self, record: &'r Record, field: Field) -> &'r str {
        self.positions.get(&field).and_then(|&position| record.cells.get(position)).map_or("", String::as_str)
    }

    pub fn describe(&self) -> Vec<String> {
        let used = FIELDS.iter().filter_map(|(field, name, _)| Some((*name, *self.positions.get(field)?)));
        titles::described(self.titles, &Vec::from_iter(used))
    }
}
