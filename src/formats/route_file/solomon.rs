//! Solomon's files: a name, the fleet under `VEHICLE`, and a row for each node under `CUSTOMER`, the depot first.

use super::metric::Metric;
use super::rows::{Row, Word, distinct_numbers, rows, window};
use super::{Fleet, MOST_CITIES, MOST_NODES, RouteFile};
use crate::model::{Customer, shorten};

const METRIC: Metric = Metric::TruncatedToTenths;
const FIELDS: &str = "number, x, y, demand, ready time, due date, service time";
/// The headings are among so many first rows.
const HEAD: usize = 40;

fn opens_fleet(row: &Row) -> bool {
    row.words().next().is_some_and(|word| word.is("VEHICLE"))
}

fn opens_customers(row: &Row) -> bool {
    row.words().next().is_some_and(|word| word.is("CUSTOMER") || word.is("CUST"))
}

/// A depot's row with a slip in its first field is still no heading: skipping it would make a customer the depot.
fn is_heading(row: &Row) -> bool {
    !row.starts_with_number() && row.words().filter(|word| word.coordinate().is_ok()).count() < 3
}

pub(super) fn looks_like(text: &str) -> bool {
    let mut fleet = rows(text).take(HEAD).skip_while(|row| !opens_fleet(row)).take(2);
    fleet.any(|row| row.words().any(|word| word.is("CAPACITY")))
        && rows(text).take(HEAD).any(|row| row.words().any(|word| word.is("NUMBER")))
}

pub(super) fn parse(text: &str) -> Result<RouteFile, String> {
    let rows: Vec<Row> = rows(text).collect();
    let (title, rest) = rows.split_at(rows.iter().position(opens_fleet).ok_or("no line says VEHICLE")?);
    let (fleet, table) = rest.split_at(rest.iter().position(opens_customers).ok_or("no line says CUSTOMER")?);
    let (vehicles, capacity) = read_fleet(fleet)?;

    let body = table.iter().skip_while(|row| is_heading(row));
    let body = body.take_while(|row| !row.text.eq_ignore_ascii_case("EOF"));
    let fields: Vec<[Word; 7]> = body.map(|row| row.fields(FIELDS)).collect::<Result<_, _>>()?;
    if fields.is_empty() {
        return Err(format!("line {}: no depot and no customers follow", table[0].line));
    }
    if let Some([extra, ..]) = fields.get(MOST_NODES) {
        return Err(format!("line {}: a file has at most {MOST_NODES} nodes", extra.line));
    }
    let places = fields.iter().map(|&[_, x, y, ..]| Ok([x.coordinate()?, y.coordinate()?]));
    let nodes = fields.iter().map(customer).collect::<Result<_, _>>()?;
    Ok(RouteFile {
        name: title.last().map(|row| shorten(row.text)).unwrap_or_default(),
        numbers: distinct_numbers(fields.iter().map(|row| row[0]))?,
        places: places.collect::<Result<_, String>>()?,
        metric: METRIC,
        fleet: Some(Fleet { nodes, capacity, vehicles: Some(vehicles) }),
    })
}

/// The two numbers stand below their headings, or each beside its own.
fn read_fleet(rows: &[Row]) -> Result<(usize, i64), String> {
    let is_heading = |word: &Word| ["VEHICLE", "NUMBER", "CAPACITY"].iter().any(|heading| word.is(heading));
    match rows.iter().flat_map(|row| row.words()).filter(|word| !is_heading(word)).collect::<Vec<_>>()[..] {
        [vehicles, capacity] => {
            Ok((vehicles.count("the number of vehicles", MOST_CITIES)?, capacity.whole("the capacity")?))
        }
        _ => Err(format!("line {}: two numbers should follow, of vehicles and their capacity", rows[0].line)),
    }
}

fn customer(&[.., demand, opens, closes, service]: &[Word; 7]) -> Result<Customer, String> {
    let per_unit = METRIC.ticks_per_unit();
    let (earliest, latest) = window([opens, closes], per_unit)?;
    let service = service.ticks("a service time", per_unit)?;
    Ok(Customer { demand: demand.whole("a demand")?, earliest, latest, service })
}
