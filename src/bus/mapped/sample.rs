//! How a message would be read, in words, for `dispatchd check --sample`.

use serde_json::json;

use super::command::Work;
use super::mapped_in;
use super::reading::{Payload, Reading, Unread};
use crate::bus::Message;
use crate::bus::adapter::Resource;
use crate::model::buses::mapped::{Meaning, TopicsSpec};
use crate::model::{Plant, shorten, unknown};

/// The lines to print, and whether anyone's state was read from it.
pub(crate) fn explain(plant: &Plant, message: &Message) -> (Vec<String>, bool) {
    let (payload, mut lines, mut is_read) = (Payload::new(&message.payload), Vec::new(), false);
    for (resource, spec, _) in mapped_in(plant).filter(|(_, spec, _)| spec.state == message.topic) {
        let who = match &resource {
            Resource::Machine(id) => format!("machine `{id}`"),
            Resource::Vehicle(id) => format!("vehicle `{id}`"),
        };
        match payload.read(spec, &plant.layout) {
            Ok(reading) => {
                is_read = true;
                lines.push(format!("{who}:"));
                let facts = facts(&reading, spec).into_iter().chain(example(plant, &resource, spec));
                lines.extend(facts.map(|(label, fact)| format!("  {label:<10} {fact}")));
            }
            Err(Unread::OfAnother(cause) | Unread::NoState(cause) | Unread::Bad(cause)) => {
                lines.push(format!("{who}: not read: {cause}"));
            }
        }
    }
    if lines.is_empty() {
        let mut topics: Vec<&str> = mapped_in(plant).map(|(_, spec, _)| &*spec.state).collect();
        topics.sort_unstable();
        topics.dedup();
        lines.push(match topics.is_empty() {
            true => "not read: no machine or vehicle has `topics`".into(),
            false => format!("not read: {}", unknown("state topic", &message.topic, topics)),
        });
    }
    (lines, is_read)
}

fn facts(reading: &Reading, spec: &TopicsSpec) -> Vec<(&'static str, String)> {
    let meaning = match reading.meaning {
        Meaning::Running => "running: its work has started",
        Meaning::Idle if spec.counter.is_some() => {
            "idle: it can take work; its last is finished if the counter has risen"
        }
        Meaning::Idle => "idle: it can take work; its last is finished if it was seen running",
        Meaning::Done => "done: it can take work, and its last is finished",
        Meaning::Fault => "fault: it is down, and its work is withdrawn",
        Meaning::Offline => "offline: it keeps its work, and gets no more",
    };
    let sighting = &reading.sighting;
    let optional = [
        ("echo", &spec.echo, reading.echo.as_deref().map(shorten)),
        ("counter", &spec.counter, reading.numbers.counter.map(|it| it.to_string())),
        ("good", &spec.good, reading.numbers.good.map(|it| it.to_string())),
        ("scrap", &spec.scrap, reading.numbers.scrap.map(|it| it.to_string())),
        ("timestamp", &spec.timestamp, reading.at.map(|it| it.to_string())),
        ("location", &spec.location, sighting.location.as_deref().map(shorten)),
        ("x", &spec.x, sighting.x.map(|it| it.to_string())),
        ("y", &spec.y, sighting.y.map(|it| it.to_string())),
        ("battery", &spec.battery, sighting.battery.map(|it| format!("{it}%"))),
    ];
    let found = optional.into_iter().filter_map(|(label, pointer, fact)| {
        let pointer = pointer.as_ref()?;
        Some((label, fact.unwrap_or_else(|| format!("nothing taken from {pointer}"))))
    });
    [("value", shorten(&reading.value)), ("means", meaning.into())].into_iter().chain(found).collect()
}

/// The command for made-up work, with the plant's own names where it has some.
fn example(plant: &Plant, resource: &Resource, spec: &TopicsSpec) -> Option<(&'static str, String)> {
    let assignment = match resource {
        Resource::Machine(id) => {
            let mut operations = plant.spec.products.iter().flat_map(|product| &product.operations);
            let operation = operations.find(|it| it.on.contains_key(id)).map_or("work", |it| &it.id);
            json!({"assignment": "a-1-example", "order": "A", "operation": operation, "quantity": 1})
        }
        Resource::Vehicle(_) => json!({"stops": [{
            "stop": "s-1-example", "released": true, "action": "pick", "order": "A", "load": 1.0,
            "location": plant.layout.locations.first()?.id,
        }]}),
    };
    let command = Work::next_in(resource, assignment.to_string().as_bytes(), &plant.layout)?.command(spec);
    Some(("command", format!("{} {}", command.topic, String::from_utf8_lossy(&command.payload))))
}
