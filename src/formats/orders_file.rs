//! An orders file: an array of `release` events, a single one, or one on each line. An ERP's sheet will do too.

mod links;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use encoding_rs::Encoding;
use serde::de::IgnoredAny;
use serde_aux::serde_introspection::serde_introspect;
use serde_json::value::RawValue;

use super::erp_export::{self, Export};
use super::events::{self, Fields};
use super::excerpt;
use super::sheet::{Content, Sheet};
use crate::Error;
use crate::model::{OperationSpec, OrderEvent, Plant, Release, Routing, limits, shorten, zone_name};

const IGNORED_IN_WARNING: usize = 20;
/// Orders that are sent in turn are not all open at once, so their file may hold so many times the limit on open work.
const ORDER_BOOKS_IN_TURN: usize = 4;
const FORM: &str = r#"an orders file is like [{"type": "release", "order": "A", "product": "shaft"}]"#;

/// Reads an orders file and checks it against the plant. Each string is one `release` event in JSON.
///
/// # Errors
///
/// The file cannot be read, or has an event that is no valid `release` for this plant.
pub fn read_orders(path: &Path, plant: &Plant) -> Result<Vec<String>, Error> {
    Ok(read_up_to(path, None, plant, ORDER_BOOKS_IN_TURN * limits::OPEN_ALTERNATIVES)?
        .into_iter()
        .map(to_json)
        .collect())
}

fn to_json(release: Release) -> String {
    events::to_json(&OrderEvent::Release(Box::new(release)), "release", None, None).to_string()
}

pub(crate) fn read(path: &Path, encoding: Option<&'static Encoding>, plant: &Plant) -> Result<Vec<Release>, Error> {
    read_up_to(path, encoding, plant, limits::OPEN_ALTERNATIVES)
}

fn read_up_to(
    path: &Path,
    encoding: Option<&'static Encoding>,
    plant: &Plant,
    most: usize,
) -> Result<Vec<Release>, Error> {
    let (content, options) = (Content::read(path, encoding)?, erp_export::Options::default());
    let sheets = || content.sheets(path, &|titles| options.recognised(titles));
    let text = match &content {
        Content::Workbook(_) => return exported(path, &sheets()?, plant, most),
        Content::Text(text) if text.trim_start().starts_with(['[', '{']) => text,
        Content::Text(text) => match sheets() {
            Ok(sheets) if sheets.iter().any(|sheet| options.has_orders(&sheet.table)) => {
                return exported(path, &sheets, plant, most);
            }
            _ => text,
        },
    };
    parse(text, plant, most).map_err(|(offset, cause)| match offset {
        Some(offset) => Error::new(format!("{}:{}: {cause}", path.display(), excerpt::position(text, offset).0)),
        None => Error::at(path, cause),
    })
}

/// An order that cannot be had is an error here, as the result would look complete without it.
fn exported(path: &Path, sheets: &[Sheet], plant: &Plant, most: usize) -> Result<Vec<Release>, Error> {
    let (export, zone) = (Export::read(sheets, &erp_export::Options::default())?, plant.clock_zone());
    export.report.lines().for_each(|line| tracing::info!("{line}"));
    if plant.zone.is_none() {
        tracing::warn!("the plant has no `zone`, so plain dates are read in {}", zone_name(&zone));
    }
    let (mut releases, mut alternatives) = (Vec::new(), 0);
    for order in export.open_orders() {
        let refused = |cause: String| Error::new(format!("{}: order `{}`: {cause}", order.place, order.id));
        let mut release = export.release(order, plant).map_err(refused)?;
        for date in release.due.iter_mut().chain(&mut release.release_at) {
            *date = date.placed(Some(&zone)).map_err(refused)?;
        }
        alternatives +=
            release.work(plant).map_or(0, |it| it.0.alternatives(release.lots(plant), release.product.is_some()));
        releases.push(release);
    }
    match alternatives > most {
        true => Err(Error::at(path, format!("the pairs of an operation and a machine pass the limit of {most}"))),
        false => Ok(releases),
    }
}

/// Where the text stops being JSON because of a comment, if it does.
fn comment(text: &str) -> Option<usize> {
    let error = serde_json::Deserializer::from_str(text).into_iter::<IgnoredAny>().find_map(Result::err)?;
    let line: usize = text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
    let offset = line + error.column().saturating_sub(1);
    ["//", "/*", "#"].iter().any(|mark| text.get(offset..).is_some_and(|rest| rest.starts_with(mark))).then_some(offset)
}

/// With at `most` so many pairs of an operation and a machine. The error holds the offset of the event at fault.
pub(crate) fn parse(text: &str, plant: &Plant, most: usize) -> Result<Vec<Release>, (Option<usize>, String)> {
    let of_comment = |offset| (Some(offset), format!("not valid JSON: a comment, which JSON does not have; {FORM}"));
    releases_in(text, plant, most).map_err(|fault| comment(text).map_or(fault, of_comment))
}

fn releases_in(text: &str, plant: &Plant, most: usize) -> Result<Vec<Release>, (Option<usize>, String)> {
    if text.trim().is_empty() {
        return Err((None, "the file is empty".into()));
    }
    if !text.trim_start().trim_start_matches('\u{feff}').starts_with(['[', '{']) {
        let (line, first) = (1..).zip(text.lines()).find(|(_, line)| !line.trim().is_empty()).unwrap_or_default();
        let neither = format!("line {line} is `{}`; {FORM}, or a sheet with a column for the order", shorten(first));
        return Err((None, format!("not valid JSON: {neither}")));
    }
    let events: Vec<&RawValue> = if text.trim_start().starts_with('{') {
        let lines = serde_json::Deserializer::from_str(text).into_iter();
        lines.collect::<Result<_, _>>().map_err(|cause| (None, format!("not valid JSON: {cause}")))?
    } else {
        events::split_text(text, limits::OPEN_ORDERS).map_err(|rejection| (None, rejection.message))?
    };
    let (mut releases, mut names, mut alternatives) = (Vec::new(), BTreeSet::new(), 0);
    let (mut edges, mut ignored) = (BTreeSet::new(), BTreeSet::new());
    let offset = |raw: &RawValue| Some(raw.get().as_ptr().addr() - text.as_ptr().addr());
    for &raw in &events {
        let fault = |cause: String| (offset(raw), cause);
        ignored.extend(unknown_fields(raw).map_err(fault)?);
        let event = Fields::of(raw)
            .and_then(|fields| fields.in_zone(plant.zone.as_ref()).order_event())
            .map_err(|it| fault(it.message))?;
        let OrderEvent::Release(release) = event else {
            return Err(fault("an orders file holds only `release` events".into()));
        };
        let of_order = |cause: &str| fault(format!("order `{}`: {cause}", release.order));
        let (routing, _) = release.work(plant).map_err(|it| of_order(&it.message))?;
        check_done(&release, &routing).map_err(|cause| of_order(&format!("`done`: {cause}")))?;
        alternatives += routing.alternatives(release.lots(plant), release.product.is_some());
        if alternatives > most {
            return Err(of_order(&format!("the pairs of an operation and a machine pass the limit of {most}")));
        }
        if !names.insert(release.order.clone()) {
            return Err(of_order("it is listed twice"));
        }
        if let Some(edge) = release.edge.as_ref().filter(|&edge| !edges.insert(edge.clone())) {
            return Err(of_order(&format!("edge `{edge}` has an order already")));
        }
        releases.push(*release);
    }
    links::check(&releases).map_err(|(position, cause)| {
        (offset(events[position]), format!("order `{}`: {cause}", releases[position].order))
    })?;
    if !ignored.is_empty() {
        let more = (ignored.len() > IGNORED_IN_WARNING).then(|| "…".into());
        let names =
            Vec::from_iter(ignored.iter().take(IGNORED_IN_WARNING).map(|it| shorten(it)).chain(more)).join(", ");
        tracing::warn!(
            "these fields of the orders are ignored: {names}; `dispatchd schema orders-file` has the known ones"
        );
    }
    Ok(releases)
}

fn check_done(release: &Release, routing: &Routing) -> Result<(), String> {
    for (operation, &pieces) in &release.done {
        routing.position(operation).ok_or_else(|| routing.unknown_operation(operation))?;
        if pieces > release.pieces() {
            return Err(format!("at most {} pieces can be through `{operation}`, not {pieces}", release.pieces()));
        }
    }
    Ok(())
}

type Members<'a> = BTreeMap<String, &'a RawValue>;

/// What is no object has none, and is refused by its reader.
fn members(object: &RawValue) -> Members<'_> {
    serde_json::from_str(object.get()).unwrap_or_default()
}

fn unknown_fields(event: &RawValue) -> Result<Vec<String>, String> {
    let mut given = members(event);
    if !given.is_empty() && !given.contains_key("type") {
        return Err(format!("the field `type` is missing; {FORM}"));
    }
    given.retain(|key, _| !["type", "id", "at"].contains(&&**key));
    let operations: Option<Vec<&RawValue>> = given.get("operations").and_then(|it| serde_json::from_str(it.get()).ok());
    let mut unknown = unknown_among(given, serde_introspect::<Release>())?;
    for (position, operation) in operations.into_iter().flatten().enumerate() {
        let inside = unknown_among(members(operation), serde_introspect::<OperationSpec>());
        let inside = inside.map_err(|cause| format!("operations[{position}]: {cause}"))?;
        unknown.extend(inside.into_iter().map(|key| format!("operations[].{key}")));
    }
    Ok(unknown)
}

/// Unknown fields are ignored, but an order with `Due` or `releaseAt` would lose its date unnoticed.
fn unknown_among(given: Members<'_>, known: &[&str]) -> Result<Vec<String>, String> {
    let letters = |key: &str| key.replace(['_', '-', ' '], "").to_lowercase();
    let unknown = Vec::from_iter(given.keys().filter(|key| !known.contains(&key.as_str())).cloned());
    for key in &unknown {
        let typed = letters(key);
        if let Some(missing) = known.iter().find(|&&field| !given.contains_key(field) && letters(field) == typed) {
            return Err(format!("unknown field `{}`; did you mean `{missing}`?", shorten(key)));
        }
    }
    Ok(unknown)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::seeded::seeded;

    const SOUND: &str = r#"[{"type": "release", "order": "A", "product": "shaft", "quantity": 2, "due": "9m"},
        {"type": "release", "order": 7, "priority": 1.5, "operations": [{"id": "x", "on": {"mill": "1s..2s"}}]}]"#;

    fn parsed(text: &str) -> Result<Vec<Release>, (Option<usize>, String)> {
        parse(text, &Plant::parse(include_str!("../../config/gearbox.toml")).unwrap(), limits::OPEN_ALTERNATIVES)
    }

    #[test]
    fn a_type_in_capitals_and_quoted_numbers_read_the_same() {
        let exported = SOUND.replace("release", " RELEASE").replace(": 2,", r#": "2","#).replace("1.5", r#""1.5""#);
        assert_eq!(parsed(&exported).unwrap(), parsed(SOUND).unwrap());
    }

    #[test]
    fn what_would_be_misread_is_refused() {
        for (from, to, cause) in [
            ("due", "Due", "unknown field `Due`; did you mean `due`?"),
            ("due", "releaseAt", "unknown field `releaseAt`; did you mean `release_at`?"),
            (": 2,", r#": "2.000","#, "`quantity`: a number is needed"),
            (r#""x","#, r#""x", "Needs": {},"#, "operations[0]: unknown field `Needs`; did you mean `needs`?"),
            (SOUND, "\n", "the file is empty"),
        ] {
            assert_eq!(parsed(&SOUND.replace(from, to)).unwrap_err().1, cause);
        }
    }

    #[test]
    fn an_unknown_field_inside_an_operation_is_named() {
        let event = r#"{"type": "release", "note": 1, "operations": [{"id": "x", "tool": 7}]}"#;
        assert_eq!(unknown_fields(serde_json::from_str(event).unwrap()).unwrap(), ["note", "operations[].tool"]);
    }

    #[test]
    fn begun_work_and_links_are_checked_at_their_order() {
        let line = |order: &str, fields: &str| {
            let operations = r#"[{"id": "x", "on": {"mill": 1}}]"#;
            format!(r#"{{"type": "release", "order": "{order}", "operations": {operations}, {fields}}}"#) + "\n"
        };
        let first = line("A", r#""after": ["B"]"#);
        assert_eq!(parsed(&(first.clone() + &line("B", r#""done": {"x": 1}"#))).unwrap().len(), 2);
        for (fields, cause) in [
            (r#""done": {"y": 1}"#, "`done`: unknown operation `y`; did you mean `x`?"),
            (r#""done": {"x": 2}"#, "`done`: at most 1 pieces can be through `x`, not 2"),
            (r#""after": "other""#, "`after`: unknown order `other`; expected one of `A`, `B`"),
            (r#""after": "B""#, "these orders wait for each other in a cycle: `B` after `B`"),
        ] {
            let fault = parsed(&(first.clone() + &line("B", fields))).unwrap_err();
            assert_eq!(fault, (Some(first.len()), format!("order `B`: {cause}")));
        }
        let cycle = parsed(&(first + &line("B", r#""after": "A""#))).unwrap_err();
        assert_eq!(cycle.1, "order `A`: these orders wait for each other in a cycle: `A` after `B` after `A`");
    }

    proptest! {
        #![proptest_config(seeded(512))]

        #[test]
        fn an_edited_file_is_refused_at_an_event_or_reads_back_the_same(
            at in 0..SOUND.len(), cut in 0..4_usize, typed in "[0-9 ]?|\\PC{0,2}",
        ) {
            let edited = format!("{}{typed}{}", &SOUND[..at], &SOUND[(at + cut).min(SOUND.len())..]);
            match parsed(&edited) {
                Err((None, cause)) => prop_assert!(cause.starts_with("not valid JSON"), "{cause}"),
                Err((Some(offset), _)) => prop_assert!(edited.get(offset..).is_some_and(|rest| !rest.is_empty())),
                Ok(releases) => {
                    let lines: Vec<String> = releases.iter().cloned().map(to_json).collect();
                    prop_assert_eq!(parsed(&lines.join("\n")), Ok(releases));
                }
            }
        }
    }
}
