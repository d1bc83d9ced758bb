//! From an assignment to the command that a template makes of it.

use serde_json::Value;

use crate::bus::Message;
use crate::bus::adapter::Resource;
use crate::bus::counts::quantity_in;
use crate::bus::topics::escape;
use crate::model::Layout;
use crate::model::buses::mapped::TopicsSpec;
use crate::model::buses::template::{Setting, Template};

/// A machine's assignment, or a vehicle's next released stop.
pub(super) struct Work {
    pub id: String,
    /// By placeholder.
    fields: Value,
}

impl Work {
    /// From the payload of an assignment topic.
    pub fn next_in(resource: &Resource, payload: &[u8], layout: &Layout) -> Option<Work> {
        let mut fields: Value = serde_json::from_slice(payload).ok()?;
        let id = match resource {
            Resource::Machine(machine) => {
                let id = fields["assignment"].as_str()?.to_owned();
                fields["machine"] = (**machine).into();
                id
            }
            Resource::Vehicle(vehicle) => {
                fields = fields["stops"].get(0).filter(|stop| stop["released"] == true)?.clone();
                fields["vehicle"] = (**vehicle).into();
                let location = layout.location_named(fields["location"].as_str()?).ok();
                if let Some([x, y]) =
                    location.and_then(|it| layout.locations[it].point).filter(|_| fields["x"].is_null())
                {
                    (fields["x"], fields["y"]) = (x.into(), y.into());
                }
                fields["stop"].as_str()?.to_owned()
            }
        };
        if fields["piece"].is_null() && !fields["operation"].is_null() {
            fields["piece"] = 1.into();
        }
        Some(Work { id, fields })
    }

    pub fn quantity(&self) -> u64 {
        quantity_in(&self.fields)
    }

    fn text(&self, placeholder: &str) -> String {
        match &self.fields[placeholder] {
            Value::Null => String::new(),
            Value::String(text) => text.clone(),
            number => number.to_string(),
        }
    }

    /// Never retained, as a machine that reconnects would start it again.
    pub fn command(&self, spec: &TopicsSpec) -> Message {
        let topic = Template::parse(&spec.command).fill(|name, _| escape(&self.text(name)));
        let payload = Template::parse(&spec.template).fill(|name, setting| match setting {
            Setting::Text => self.text(name),
            Setting::JsonValue => self.fields[name].to_string(),
            Setting::JsonString => {
                let quoted = Value::from(self.text(name)).to_string();
                quoted[1..quoted.len() - 1].to_owned()
            }
        });
        Message::new(topic, payload)
    }
}
