//! Plays a page's `mosquitto_pub` and `mosquitto_sub` against its daemon, with a client that needs no installing.

use serde_json::Value;

use super::matches;
use crate::support::{Client, Daemon};

const ROOT: &str = "dispatch/v1/shop/";

pub struct Session {
    client: Client,
    heard: Vec<(String, Value)>,
    /// Each assignment id on the page, and the one that this daemon gave in its place.
    ids: Vec<(String, String)>,
    _daemon: Daemon,
}

impl Session {
    pub fn with(daemon: Daemon) -> Session {
        Session { client: Client::connect(daemon.broker_port), heard: Vec::new(), ids: Vec::new(), _daemon: daemon }
    }

    fn await_message(&mut self, wanted: impl Fn(&str, &Value) -> bool) -> Value {
        loop {
            if let Some(at) = self.heard.iter().position(|(topic, payload)| wanted(topic, payload)) {
                return self.heard.remove(at).1;
            }
            self.heard.push(self.client.next());
        }
    }

    /// The event gets an id, so that a receipt tells whether it was applied.
    pub fn publish(&mut self, topic: &str, payload: &str) {
        let payload = self.ids.iter().fold(payload.to_owned(), |text, (shown, real)| text.replace(shown, real));
        let mut event: Value = serde_json::from_str(&payload).unwrap();
        event["id"] = format!("{:?}", std::time::Instant::now()).into();
        self.client.publish(topic, &event, false);
        let receipts = self.await_message(|topic, _| topic == "receipts");
        assert_eq!(receipts[0]["result"], "applied", "{receipts}");
    }

    /// Waits for work on an assignment topic. Returns `shown` if that has the same values, or else the message.
    pub fn receive(&mut self, topic: &str, shown: Option<&str>) -> String {
        let wanted = topic.strip_prefix(ROOT).unwrap();
        let message = self.await_message(|topic, payload| topic == wanted && !payload["assignment"].is_null());
        let Some(shown) = shown else { return message.to_string() };
        let expected: Value = serde_json::from_str(&shown.replace("{…}", "\"…\"")).unwrap();
        self.ids.push((expected["assignment"].to_string(), message["assignment"].to_string()));
        let agrees = |(key, value): (&String, &Value)| {
            key == "assignment" || matches(&value.to_string().replace("\"…\"", "{…}"), &message[key].to_string())
        };
        if expected.as_object().unwrap().iter().all(agrees) { shown.into() } else { message.to_string() }
    }
}
