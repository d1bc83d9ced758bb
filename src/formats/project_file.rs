//! PSPLIB files of single-mode projects with renewable resources.
//!
//! The project is order `J1`. Its activity n is operation `On`, on a machine `Mn` of its own.

use super::workload::{Workload, plant_name};
use crate::model::{
    Interval, MachineSpec, Name, Objective, OperationSpec, PlantSpec, Release, ResourceSpec, Span, limits, shorten,
};

const PRECEDENCE: &str = "PRECEDENCE RELATIONS";
const REQUESTS: &str = "REQUESTS/DURATIONS";
const AVAILABILITIES: &str = "RESOURCEAVAILABILITIES";
const LARGEST_NUMBER: usize = 100_000_000;

struct Row {
    line: usize,
    numbers: Vec<usize>,
}

/// Whether the line begins with these words, in any case and spacing.
fn begins_with(line: &str, words: &str) -> bool {
    let (mut letters, wanted) = (line.chars().filter(|it| it.is_alphanumeric()), words.chars());
    wanted.filter(|it| it.is_alphanumeric()).all(|it| letters.next().is_some_and(|own| own.eq_ignore_ascii_case(&it)))
}

/// Whether the text is meant as such a file, though it may have mistakes.
pub(crate) fn looks_like(text: &str) -> bool {
    let is_title = |line: &str, title: &str| begins_with(line, title) && line.trim().len() <= title.len() + 3;
    text.lines().any(|line| is_title(line, PRECEDENCE) || is_title(line, REQUESTS))
}

/// `name` becomes the plant's.
pub(crate) fn parse(text: &str, name: &str) -> Result<Workload, String> {
    let (precedence, requests) = (section(text, PRECEDENCE)?, section(text, REQUESTS)?);
    let mut operations = linked_operations(&precedence)?;
    check_header(text, operations.len())?;
    let available = section(text, AVAILABILITIES)?;
    if let Some(row) = available.get(1) {
        return Err(format!("line {}: the resources' capacities take one line", row.line));
    }
    let capacities = available.first().map_or(&[][..], |row| &row.numbers);
    if let Some(last) = requests.last().filter(|_| requests.len() != operations.len()) {
        let (line, found, wanted) = (last.line, requests.len(), operations.len());
        return Err(format!("line {line}: there are {wanted} activities, but durations for {found}"));
    }
    for ((row, operation), number) in requests.iter().zip(&mut operations).zip(1..) {
        add_requests(row, number, capacities, operation).map_err(|cause| format!("line {}: {cause}", row.line))?;
    }
    let resources = capacities.iter().zip(1..).filter(|&(&capacity, _)| capacity > 0);
    let resource = |(&capacity, number): (&usize, usize)| ResourceSpec {
        calendar: None,
        skills: Vec::new(),
        id: numbered('R', number),
        capacity: Some(capacity as f64),
    };
    let machine = |number| MachineSpec { id: numbered('M', number), ..MachineSpec::default() };
    let plant = PlantSpec {
        name: plant_name(name),
        objective: Objective::Makespan,
        machines: (1..=operations.len()).map(machine).collect(),
        resources: resources.map(resource).collect(),
        ..PlantSpec::default()
    };
    let order = Release { order: numbered('J', 1), operations: Some(operations), ..Release::default() };
    let workload = Workload { plant, orders: vec![order] };
    workload.check().map(|()| workload)
}

fn numbered(letter: char, number: usize) -> Name {
    format!("{letter}{number}").into()
}

/// The rows of numbers under a title and its column heads. There is at least one.
fn section(text: &str, title: &str) -> Result<Vec<Row>, String> {
    let mut lines = text.lines().zip(1..).skip_while(|(line, _)| !begins_with(line, title));
    let (_, title_line) = lines.next().ok_or_else(|| format!("the section `{title}` is missing"))?;
    if let Some((_, line)) = lines.clone().find(|(line, _)| begins_with(line, title)) {
        return Err(format!("line {line}: a second project has its `{title}` here; put each in a file of its own"));
    }
    let is_end =
        |line: &str| line.starts_with('*') || [REQUESTS, AVAILABILITIES].iter().any(|it| begins_with(line, it));
    let body = lines.map(|(text, line)| (text.split('#').next().unwrap_or_default().trim(), line));
    let body = body.take_while(|(text, _)| !is_end(text)).filter(|(text, _)| !text.is_empty());
    let read = |(text, line): (&str, usize)| {
        let number = |word: &str| {
            word.parse().ok().filter(|&number| number <= LARGEST_NUMBER).ok_or_else(|| {
                format!("line {line}: a whole number from 0 to {LARGEST_NUMBER} is needed, not `{}`", shorten(word))
            })
        };
        Ok(Row { line, numbers: text.split_whitespace().map(number).collect::<Result<_, String>>()? })
    };
    let rows = body.skip_while(|(text, _)| text.starts_with(char::is_alphabetic) || text.starts_with("--"));
    let rows: Vec<Row> = rows.map(read).collect::<Result<_, String>>()?;
    if rows.is_empty() { Err(format!("line {title_line}: no numbers follow `{title}`")) } else { Ok(rows) }
}

fn check_header(text: &str, activities: usize) -> Result<(), String> {
    for (text, line) in text.lines().zip(1..) {
        let stated = text.split_once(':').and_then(|(_, value)| value.split_whitespace().next()?.parse::<usize>().ok());
        let cause = match stated {
            Some(count) if begins_with(text, "jobs") && count != activities => {
                format!("the header announces {count} activities, but {activities} are listed")
            }
            Some(2..) if begins_with(text, "projects") => "a file holds one project".into(),
            Some(1..) if begins_with(text, "nonrenewable") || begins_with(text, "doubly") => {
                "only renewable resources can be planned".into()
            }
            _ => continue,
        };
        return Err(format!("line {line}: {cause}"));
    }
    Ok(())
}

fn linked_operations(rows: &[Row]) -> Result<Vec<OperationSpec>, String> {
    if let Some(row) = rows.get(limits::OPERATIONS_IN_ROUTING) {
        return Err(format!("line {}: a project has at most {} activities", row.line, limits::OPERATIONS_IN_ROUTING));
    }
    let mut predecessors = vec![Vec::new(); rows.len()];
    for (row, number) in rows.iter().zip(1..) {
        let successors = successors(row, number, rows.len()).map_err(|cause| format!("line {}: {cause}", row.line))?;
        successors.iter().for_each(|&next| predecessors[next - 1].push(numbered('O', number)));
    }
    let operation =
        |(after, number)| OperationSpec { id: numbered('O', number), after: Some(after), ..Default::default() };
    Ok(predecessors.into_iter().zip(1..).map(operation).collect())
}

/// What follows the activity's number and its mode.
fn fields(row: &Row, number: usize) -> Result<(usize, &[usize]), String> {
    match row.numbers[..] {
        [other, ..] if other != number => Err(format!("activity {number} is next, not {other}")),
        [_, 1, third, ref rest @ ..] => Ok((third, rest)),
        [_, modes, _, ..] => Err(format!("only single-mode projects are read, so the second number is 1, not {modes}")),
        _ => Err("an activity's line has at least three numbers".into()),
    }
}

fn successors(row: &Row, number: usize, activities: usize) -> Result<&[usize], String> {
    let (count, successors) = fields(row, number)?;
    match successors.iter().find(|next| !(1..=activities).contains(next)) {
        _ if count != successors.len() => {
            Err(format!("{count} successors are announced, but {} follow", successors.len()))
        }
        Some(next) => Err(format!("there is no activity {next}, as they run from 1 to {activities}")),
        None => Ok(successors),
    }
}

fn add_requests(row: &Row, number: usize, capacities: &[usize], operation: &mut OperationSpec) -> Result<(), String> {
    let (duration, amounts) = fields(row, number)?;
    if amounts.len() != capacities.len() {
        return Err(format!("there are capacities for {} resources, but {} requests", capacities.len(), amounts.len()));
    }
    operation.on.insert(numbered('M', number), Interval::exactly(duration.to_string().parse::<Span>()?));
    // What takes no time takes no resource either.
    for ((&amount, &capacity), resource) in amounts.iter().zip(capacities).zip(1..).filter(|_| duration > 0) {
        if amount > capacity {
            return Err(format!("activity {number} needs {amount} of resource {resource}, and there is {capacity}"));
        }
        operation.needs.extend((amount > 0).then(|| (numbered('R', resource), amount as f64)));
    }
    Ok(())
}

#[cfg(test)]
mod tests;
