//! The plant file: TOML into a plant, with errors that point at the line.

use std::ops::Range;
use std::path::Path;

use encoding_rs::Encoding;
use serde_aux::serde_introspection::serde_introspect as keys_of;
use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue};

use super::plant_file_errors::{key_cause, syntax_cause, value_cause};
use super::{excerpt, text};
use crate::Error;
use crate::model::{
    AlarmSpec, Battery, CalendarSpec, CostRates, EdgeSpec, Fault, LocationSpec, MachineSpec, NetworkSpec,
    NetworkSpeeds, OperationSpec, PathSpec, PathStep, PlannerSpec, Plant, PlantSpec, ProductSpec, ResourceSpec,
    SetupSpec, ShiftSpec, VehicleSpec, Weights, WindowSpec, buses, shorten,
};

impl Plant {
    /// Reads a plant file.
    ///
    /// # Errors
    ///
    /// The file cannot be [read](crate::read_text) or [parsed](Plant::parse).
    pub fn read(path: &Path) -> Result<Plant, Error> {
        read(path, None).map(|(plant, _)| plant)
    }

    /// Reads the text of a plant file.
    ///
    /// # Errors
    ///
    /// It is not TOML, has an unknown key, or describes no valid plant. The error names the line and the cause.
    pub fn parse(toml: &str) -> Result<Plant, Error> {
        parse(toml, "plant file").map(|(plant, _)| plant)
    }
}

/// Also returns what is allowed but probably not meant.
pub(crate) fn read(path: &Path, encoding: Option<&'static Encoding>) -> Result<(Plant, Vec<String>), Error> {
    parse(&text::read(path, encoding)?, &path.display().to_string())
}

fn parse(toml: &str, place: &str) -> Result<(Plant, Vec<String>), Error> {
    if toml.trim().is_empty() {
        return Err(Error::new(format!("{place}: the file is empty; `dispatchd init` writes a plant to start from")));
    }
    let point = |span: Option<Range<usize>>, cause: &str| excerpt::pointing(place, toml, span, cause);
    let mut document =
        DeTable::parse(toml).map_err(|error| Error::new(point(error.span(), &syntax_cause(toml, &error))))?;
    check_keys(document.get_ref(), &mut Vec::new()).map_err(|(span, cause)| Error::new(point(Some(span), &cause)))?;
    lower_choices(document.get_mut());
    document.get_mut().iter_mut().for_each(|(_, value)| quote_dates(value.get_mut()));
    let spec: PlantSpec = serde::Deserialize::deserialize(toml::Deserializer::from(document.clone()))
        .map_err(|error| Error::new(point(error.span(), &value_cause(toml, &error))))?;
    let locate = |fault: Fault| point(span_of(document.get_ref(), &fault.path), &fault.cause);
    let plant = Plant::build(spec).map_err(|fault| Error::new(locate(fault)))?;
    let doubts = plant.doubts().into_iter().map(locate).collect();
    Ok((plant, doubts))
}

/// These values are words of ours, so their letter case carries nothing.
fn lower_choices(document: &mut DeTable<'_>) {
    for (key, value) in document.iter_mut() {
        if let ("objective" | "interrupted_work", DeValue::String(word)) = (&**key.get_ref(), value.get_mut()) {
            *word = word.trim().to_lowercase().into();
        }
    }
}

/// TOML has dates and times without quotes, and they mean the same.
fn quote_dates(value: &mut DeValue<'_>) {
    match value {
        DeValue::Datetime(date) => *value = DeValue::String(date.to_string().into()),
        DeValue::Array(members) => members.iter_mut().for_each(|member| quote_dates(member.get_mut())),
        DeValue::Table(table) => table.iter_mut().for_each(|(_, member)| quote_dates(member.get_mut())),
        _ => {}
    }
}

/// The keys of the table that these keys lead to. None where users choose the keys.
fn known_keys(path: &[&str]) -> Option<&'static [&'static str]> {
    Some(match path {
        [] => keys_of::<PlantSpec>(),
        ["criterion"] => keys_of::<Weights>(),
        ["alarms"] => keys_of::<AlarmSpec>(),
        ["planner"] => keys_of::<PlannerSpec>(),
        ["machines"] => keys_of::<MachineSpec>(),
        ["machines", "cost"] => keys_of::<CostRates>(),
        ["machines", "setups"] => keys_of::<SetupSpec>(),
        ["machines", "network"] => keys_of::<NetworkSpeeds>(),
        ["network"] => keys_of::<NetworkSpec>(),
        ["network", "edges"] => keys_of::<EdgeSpec>(),
        ["calendars"] => keys_of::<CalendarSpec>(),
        ["calendars", "shifts"] => keys_of::<ShiftSpec>(),
        ["calendars", "open" | "closed"] => keys_of::<WindowSpec>(),
        ["resources"] => keys_of::<ResourceSpec>(),
        ["locations"] => keys_of::<LocationSpec>(),
        ["paths"] => keys_of::<PathSpec>(),
        ["vehicles"] => keys_of::<VehicleSpec>(),
        ["vehicles", "battery"] => keys_of::<Battery>(),
        ["vehicles", "decks"] => keys_of::<crate::model::DeckSpec>(),
        ["heights"] => keys_of::<crate::model::HeightSpec>(),
        ["products"] => keys_of::<ProductSpec>(),
        ["products", "operations"] => keys_of::<OperationSpec>(),
        _ => return buses::known_keys(path),
    })
}

/// Orders may carry fields that we do not know, but in the plant file one is a slip.
fn check_keys<'a>(table: &'a DeTable<'_>, path: &mut Vec<&'a str>) -> Result<(), (Range<usize>, String)> {
    let Some(known) = known_keys(path) else { return Ok(()) };
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);
    for (key, value) in entries {
        let name: &str = key.get_ref();
        if !known.contains(&name) {
            let misplaced = !path.is_empty() && keys_of::<PlantSpec>().contains(&name) && name != "name";
            let cause = if misplaced && !matches!(path[..], [_, "operations"]) {
                format!("`{name}` belongs at the top of the file, above the first `[table]`")
            } else {
                key_cause(path, name, known)
            };
            return Err((key.span(), cause));
        }
        path.push(name);
        if let Some(id) = id_as_key(path, value.get_ref()) {
            let (list, name) = (path.join("."), shorten(id.get_ref()));
            return Err((id.span(), format!("write `[[{list}]]`, and below it `id = \"{name}\"`")));
        }
        let members = value.get_ref().as_array().map_or(std::slice::from_ref(value), |array| array);
        for table in members.iter().filter_map(|member| member.get_ref().as_table()) {
            check_keys(table, path)?;
        }
        path.pop();
    }
    Ok(())
}

/// The `saw` of `[machines.saw]`, where a list of tables with ids belongs.
fn id_as_key<'a, 'i>(path: &[&str], value: &'a DeValue<'i>) -> Option<&'a Spanned<DeString<'i>>> {
    let table = value.as_table().filter(|_| known_keys(path).is_some_and(|known| known.contains(&"id")))?;
    table.keys().next().filter(|_| table.values().all(|member| member.get_ref().is_table()))
}

/// The deepest part of the path that the document has.
fn span_of(document: &DeTable<'_>, path: &[PathStep]) -> Option<Range<usize>> {
    let (mut span, mut value): (_, Option<&Spanned<DeValue<'_>>>) = (None, None);
    for step in path {
        let next = match step {
            PathStep::Key(name) => {
                let table = value.map_or(Some(document), |value| value.get_ref().as_table());
                let entry = table.and_then(|table| table.iter().find(|(key, _)| key.get_ref() == name));
                entry.map(|(key, value)| (key.span(), value))
            }
            PathStep::Index(index) => {
                value.and_then(|value| value.get_ref().as_array()?.get(*index)).map(|member| (member.span(), member))
            }
        };
        let Some((found, inner)) = next else { break };
        (span, value) = (Some(found), Some(inner));
    }
    span
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::seeded::seeded;

    /// The paths of all tables with fixed keys that a schema describes.
    fn tables_in(root: &serde_json::Value, schema: &serde_json::Value, path: &[String]) -> Vec<Vec<String>> {
        let named = schema["$ref"].as_str().and_then(|it| root.pointer(&it[1..]));
        let choices = ["anyOf", "oneOf", "allOf"].into_iter().filter_map(|it| schema[it].as_array()).flatten();
        let same_place = choices.chain(named).chain(schema.get("items"));
        let mut tables: Vec<_> = same_place.flat_map(|it| tables_in(root, it, path)).collect();
        tables.extend(schema.get("properties").map(|_| path.to_vec()));
        for (key, member) in schema["properties"].as_object().into_iter().flatten() {
            tables.extend(tables_in(root, member, &[path, std::slice::from_ref(key)].concat()));
        }
        tables
    }

    #[test]
    fn every_table_of_the_schema_has_its_keys_checked() {
        let schema = schemars::schema_for!(PlantSpec).to_value();
        let mut tables = tables_in(&schema, &schema, &[]);
        assert!(tables.iter().any(|path| path == &["vehicles", "decks"]));
        tables.retain(|path| known_keys(&Vec::from_iter(path.iter().map(String::as_str))).is_none());
        assert_eq!(tables, Vec::<Vec<String>>::new());
    }

    const SOUND: &str = r#"name = "shop"
objective = "tardiness"

[[machines]]
id = "lathe-1"
cost = { working = 60 }
setups = [{ to = "steel", time = "5m" }]

[[products]]
id = "shaft"
family = "steel"
operations = [
  { id = "turn", on = { lathe-1 = "40s..55s" } },
  { id = "grind", on = { lathe-1 = "2m" } },
]
"#;

    #[test]
    fn each_slip_is_pointed_at_and_explained() {
        let slips = [
            ("objective =", "objectiv ="),
            ("\"tardiness\"", "\"tardyness\""),
            ("working =", "workin ="),
            ("working = 60", "working = -1"),
            ("cost = { working = 60 }", "cost = 60"),
            ("cost = { working = 60 }", "interrupted_work = \"resume\""),
            ("id = \"lathe-1\"\n", ""),
            ("[[machines]]", "[machines]"),
            ("[[products]]", "[[machines]]\nid = \"lathe-1\"\n[[products]]"),
            ("lathe-1 = \"2m\"", "lathe1 = \"2m\""),
            ("\"2m\"", "2m"),
            ("\"2m\"", "\"2 weeks\""),
            ("\"shaft\"", "“shaft”"),
            ("40s..55s", "55s..40s"),
            ("id = \"turn\",", "id = \"turn\", after = [\"grind\"],"),
            ("id = \"grind\",", "id = \"grind\", after = [\"trun\"],"),
            ("id = \"grind\"", "id = \"turn\""),
            ("to = \"steel\"", "to = \"steal\""),
            ("name = \"shop\"", ""),
        ];
        let message = |(from, to)| match parse(&SOUND.replace(from, to), "plant.toml") {
            Ok((_, doubts)) => format!("doubt: {}", doubts.concat()),
            Err(error) => error.to_string(),
        };
        insta::assert_snapshot!(slips.map(message).join("\n\n"));
        assert!(parse(SOUND, "plant.toml").unwrap().1.is_empty());
    }

    #[test]
    fn a_choice_may_have_capitals_and_an_invisible_slip_is_named() {
        let spec = |text: &str| Plant::parse(text).map(|plant| plant.spec);
        assert_eq!(spec(&SOUND.replace("tardiness", "Tardiness ")).unwrap(), spec(SOUND).unwrap());
        assert!(spec(&SOUND.replace("name = ", "name =\u{a0}")).unwrap_err().to_string().contains("no-break space"));
    }

    #[test]
    fn a_work_centre_has_two_spellings_and_other_systems_words_are_near_misses() {
        let machine = |key: &str| Plant::parse(&SOUND.replace("cost = {", &format!("{key} = 'turning'\ncost = {{")));
        assert_eq!(machine("work_center").unwrap().spec, machine("work_centre").unwrap().spec);
        let operation = |key: &str| Plant::parse(&SOUND.replace("\"turn\",", &format!("\"turn\", {key} = 1,")));
        for (slip, meant) in [
            (machine("workcentre"), "work_centre"),
            (machine("batch_size"), "batch"),
            (operation("setup_time"), "setup"),
            (operation("setup_need"), "setup_needs"),
            (operation("max_wait"), "within"),
        ] {
            assert!(slip.unwrap_err().to_string().contains(&format!("did you mean `{meant}`?")), "{meant}");
        }
    }

    proptest! {
        #![proptest_config(seeded(512))]

        #[test]
        fn an_edited_file_is_refused_by_name_or_reads_back_the_same(at in 0..SOUND.len(), cut in 0..9_usize, typed in "[\\PC\n]{0,3}") {
            let edited = format!("{}{typed}{}", &SOUND[..at], &SOUND[(at + cut).min(SOUND.len())..]);
            match parse(&edited, "plant.toml") {
                Err(error) => prop_assert!(error.to_string().starts_with("plant.toml:")),
                Ok((plant, _)) => prop_assert_eq!(serde_json::from_str::<PlantSpec>(&plant.to_json()).unwrap(), plant.spec),
            }
        }
    }
}
