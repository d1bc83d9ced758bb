//! The demo's corner for its visitor: a manual machine with orders of its own, of which the simulated plant knows nothing.

use dispatchd::Message;
use serde_json::{Value, json};

pub const MACHINE: &str = "packing";
const PRODUCT: &str = "spares-kit";
/// The names of its orders begin so.
const PREFIX: &str = "kit";
const OF_ANY_COMMAND: [&str; 8] = ["type", "id", "by", "reason", "order", "due", "deadline", "priority"];

/// It stands where the material lies, so no vehicle has to serve it.
pub fn add_to(plant: &mut Value) {
    let machine = json!({"id": MACHINE, "manual": true, "location": plant["entry"]});
    let operations = json!([{"id": "pack", "on": {MACHINE: "2m"}, "setup": "5m"}]);
    let product = json!({"id": PRODUCT, "description": "Seals and bolts", "lot": "order", "operations": operations});
    for (key, addition) in [("machines", machine), ("products", product)] {
        plant[key].as_array_mut().into_iter().for_each(|all| all.push(addition.clone()));
    }
}

pub fn first_orders(prefix: &str) -> Message {
    let order = |(number, quantity): (u32, u32)| {
        let due = format!("{}m", 15 * number);
        json!({"type": "release", "order": format!("{PREFIX}-{number}"), "product": PRODUCT, "quantity": quantity, "due": due})
    };
    Message::new(format!("{prefix}orders"), (1..).zip([12, 8, 20]).map(order).collect::<Value>().to_string())
}

fn is_own_order(event: &Value) -> bool {
    event["order"].as_str().is_some_and(|order| order.starts_with(PREFIX))
}

pub fn is_own(message: &Message) -> bool {
    message.topic.ends_with(&format!("/machines/{MACHINE}/assignment"))
        || message.topic.ends_with("/progress")
            && serde_json::from_slice(&message.payload).is_ok_and(|it| is_own_order(&it))
}

/// The simulated plant would not hear of a write over HTTP, and its referee would take what follows for a broken rule.
pub fn veto(machine: Option<&str>, payload: &[u8]) -> Option<String> {
    let events = match serde_json::from_slice(payload) {
        Ok(Value::Array(events)) => events,
        event => vec![event.unwrap_or_default()],
    };
    let is_harmless = |event: &Value| {
        let has_only = |more: &[&str]| {
            event
                .as_object()
                .is_some_and(|it| it.keys().all(|key| OF_ANY_COMMAND.iter().chain(more).any(|known| known == key)))
        };
        match (machine, event["type"].as_str().unwrap_or_default()) {
            (Some(machine), _) => machine == MACHINE && (event["order"].is_null() || is_own_order(event)),
            (None, "pause" | "unpause" | "hold" | "resume" | "expedite" | "unexpedite" | "pin" | "up") => true,
            (None, "release") => {
                is_own_order(event) && event["product"] == PRODUCT && has_only(&["product", "quantity"])
            }
            (None, "update" | "cancel") if is_own_order(event) => has_only(&["quantity"]),
            (None, "update") => has_only(&[]),
            (None, "down" | "take-back") => event["machine"] == MACHINE,
            _ => false,
        }
    };
    (!events.iter().all(is_harmless)).then(|| {
        format!(
            "the demo's simulated plant cannot follow this. Try pause, hold, expedite, pin or a new due date. You can also \
             release `{PRODUCT}` under a name that begins with `{PREFIX}`, and work it at `{MACHINE}`"
        )
    })
}
