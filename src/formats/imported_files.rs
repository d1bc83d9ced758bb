//! Writes what an import found as files that are easy to read and edit. Keys that no import sets are not written.

use serde::Serialize;

use crate::model::{OperationSpec, Per, PlantSpec, Release, Span};

/// The lines that give all machines their hours, for the user to put in force.
pub(crate) const SHIFTS_TO_ADD: &str = r#"
# The machines work around the clock. To add the shifts, take the # off the next two lines, and put in your hours.
# calendar = "shifts"
# calendars = [{ id = "shifts", shifts = [{ days = "mon-fri", from = "06:00", until = "22:00" }] }]
"#;

/// `remarks` come after the keys of the top level.
pub(crate) fn plant_toml(plant: &PlantSpec, remarks: &str) -> String {
    let mut text = format!("name = {}\nobjective = {}\n", string(&plant.name), string(plant.objective.name()));
    text.extend(plant.entry.iter().map(|entry| format!("entry = {}\n", string(entry))));
    text.extend(plant.zone.iter().map(|zone| format!("zone = {}\n", string(zone))));
    text += remarks;
    for machine in &plant.machines {
        text += &format!("\n[[machines]]\nid = {}\n", string(&machine.id));
        text.extend(machine.location.iter().map(|location| format!("location = {}\n", string(location))));
        text.extend(machine.work_centre.iter().map(|centre| format!("work_centre = {}\n", string(centre))));
        text.extend(machine.manual.then_some("manual = true\n"));
    }
    for resource in &plant.resources {
        text += &format!("\n[[resources]]\nid = {}\n", string(&resource.id));
        text.extend(resource.capacity.map(|capacity| format!("capacity = {capacity}\n")));
    }
    for vehicle in &plant.vehicles {
        text += &format!("\n[[vehicles]]\nid = {}\nlocation = {}\n", string(&vehicle.id), string(&vehicle.location));
        if let Some(bus) = &vehicle.vda5050 {
            let map = bus.map.as_ref().map(|map| format!(", map = {}", string(map))).unwrap_or_default();
            text +=
                &format!("vda5050 = {{ topic = {}, version = {}{map} }}\n", string(&bus.topic), string(&bus.version));
        }
    }
    for location in &plant.locations {
        text += &format!("\n[[locations]]\nid = {}\n", string(&location.id));
        text.extend(location.x.zip(location.y).map(|(x, y)| format!("x = {x:?}\ny = {y:?}\n")));
        text.extend((location.chargers > 0).then(|| format!("chargers = {}\n", location.chargers)));
        text += &table_line("vda5050", &location.vda5050);
    }
    for path in &plant.paths {
        text += "\n[[paths]]\n";
        text.extend(path.id.iter().map(|id| format!("id = {}\n", string(id))));
        text += &format!("from = {}\nto = {}\n", string(&path.from), string(&path.to));
        text.extend(path.length.map(|length| format!("length = {length:?}\n")));
        text.extend(path.one_way.then_some("one_way = true\n"));
        text += &table_line("vda5050", &path.vda5050);
    }
    text.extend((!plant.distances.is_empty()).then_some("\n[distances]\n"));
    for (from, row) in &plant.distances {
        let entries: Vec<String> = row.iter().map(|(to, length)| format!("{} = {length:?}", key(to))).collect();
        text += &format!("{} = {{ {} }}\n", key(from), entries.join(", "));
    }
    for product in &plant.products {
        let operations: String = product.operations.iter().map(operation_line).collect();
        text += &format!("\n[[products]]\nid = {}\n", string(&product.id));
        text.extend(product.description.iter().map(|words| format!("description = {}\n", string(words))));
        text.extend(product.lot.map(|lot| format!("lot = {}\n", serde_json::json!(lot))));
        text += &format!("operations = [\n{operations}]\n");
    }
    text
}

/// Nothing for an empty one.
fn table_line(key: &str, table: &impl Serialize) -> String {
    let table = toml::Table::try_from(table).ok().filter(|table| !table.is_empty());
    table.map(|table| format!("{key} = {}\n", toml::Value::Table(table))).unwrap_or_default()
}

fn operation_line(operation: &OperationSpec) -> String {
    let ways = operation.on.iter().map(|(machine, time)| format!("{} = \"{time}\"", key(machine)));
    let setup = if operation.setup > Span::ZERO { format!(", setup = \"{}\"", operation.setup) } else { String::new() };
    let per = if operation.per == Per::Lot { ", per = \"lot\"" } else { "" };
    format!("  {{ id = {}, on = {{ {} }}{per}{setup} }},\n", string(&operation.id), ways.collect::<Vec<_>>().join(", "))
}

/// Names have no control characters, and for all others JSON's escapes are TOML's too.
fn string(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

fn key(name: &str) -> String {
    let bare = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    if bare { name.into() } else { string(name) }
}

/// An array of `release` events, one on each line.
pub(crate) fn orders_json(orders: &[Release]) -> Result<String, serde_json::Error> {
    #[derive(Serialize)]
    #[serde(tag = "type", rename_all = "lowercase")]
    enum Event<'a> {
        Release(&'a Release),
    }
    let lines = orders.iter().map(|order| serde_json::to_string(&Event::Release(order)));
    Ok(format!("[\n{}\n]\n", lines.collect::<Result<Vec<_>, _>>()?.join(",\n")))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::seeded::seeded;
    use crate::model::{MachineSpec, Name, ProductSpec};

    proptest! {
        #![proptest_config(seeded(128))]

        #[test]
        fn any_name_reads_back(name in "([a-z.\"'\\\\ #=-]|\\PC){1,12}") {
            let id = Name::from(name);
            let on = [(id.clone(), "1m..90s".parse().unwrap())].into();
            let operations = vec![OperationSpec { id: id.clone(), on, ..OperationSpec::default() }];
            let plant = PlantSpec {
                name: id.clone(),
                machines: vec![MachineSpec { id: id.clone(), ..MachineSpec::default() }],
                products: vec![ProductSpec { id: id.clone(), operations: operations.clone(), ..ProductSpec::default() }],
                ..PlantSpec::default()
            };
            prop_assert_eq!(&toml::from_str::<PlantSpec>(&plant_toml(&plant, SHIFTS_TO_ADD)).unwrap(), &plant);
            let orders = vec![Release { order: id, operations: Some(operations), ..Release::default() }];
            prop_assert_eq!(&serde_json::from_str::<Vec<Release>>(&orders_json(&orders).unwrap()).unwrap(), &orders);
        }
    }
}
