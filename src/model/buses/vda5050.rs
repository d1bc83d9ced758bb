//! The plant file's keys for a vehicle that speaks VDA 5050.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_aux::serde_introspection::serde_introspect as keys_of;
use serde_json::Value;

use super::check_topic;
use super::vda5050_layout::check_parameters;
use crate::model::{Fault, Name, Plant, Span, check_name, shorten};

/// How a vehicle is reached by VDA 5050.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct VdaSpec {
    /// What comes before `/order` and `/state`. It ends with the manufacturer and the serial number.
    pub topic: String,
    /// The version in the headers that are sent: 2.0.x, 2.1.x or 3.0.x.
    #[serde(default = "usual_version")]
    pub version: String,
    /// The `mapId` of the layout's coordinates. Left out, it is the one that the vehicle reports.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub map: Option<String>,
    /// The parameters of every `pick` and `drop` action.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub parameters: BTreeMap<Name, Value>,
    /// The key of the parameter with a part's pieces, or empty for none. Left out, lots of several have `quantity`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub quantity_key: Option<Name>,
    /// How long its connection may be gone before it counts as broken down. Left out, only an operator says so.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub down_after: Option<Span>,
    /// The per cent at which a charge is over. Left out, 95.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub charged: Option<u8>,
}

fn usual_version() -> String {
    "2.0.0".into()
}

/// The versions whose messages differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Edition {
    V2_0,
    V2_1,
    V3_0,
}

impl VdaSpec {
    pub fn plain(topic: String, map: Option<String>) -> VdaSpec {
        let (parameters, quantity_key, down_after, charged) = Default::default();
        VdaSpec { topic, version: usual_version(), map, parameters, quantity_key, down_after, charged }
    }

    /// Of a pick or drop, which has a quantity if it is of a part.
    pub fn parameters_for(&self, quantity: Option<u32>) -> BTreeMap<Name, Value> {
        let usual = || quantity.filter(|&pieces| pieces > 1).map(|_| "quantity".into());
        let key = self.quantity_key.clone().or_else(usual).filter(|key| !key.is_empty());
        let mut parameters = self.parameters.clone();
        parameters.extend(key.zip(quantity.map(Value::from)));
        parameters
    }

    pub fn edition(&self) -> Option<Edition> {
        match self.version.rsplit_once('.').filter(|(_, patch)| patch.parse::<u16>().is_ok())?.0 {
            "2.0" => Some(Edition::V2_0),
            "2.1" => Some(Edition::V2_1),
            "3.0" => Some(Edition::V3_0),
            _ => None,
        }
    }

    /// The manufacturer and the serial number.
    pub fn identity(&self) -> Option<(&str, &str)> {
        let mut levels = self.topic.rsplit('/').take_while(|level| !level.is_empty());
        let serial_number = levels.next()?;
        Some((levels.next()?, serial_number))
    }

    fn check(&self, own_topics: &str) -> Result<(), Fault> {
        check_topic(&self.topic).map_err(|cause| Fault::at("topic", cause))?;
        let last_level = self.topic.rsplit('/').next().unwrap_or_default();
        if self.identity().is_none() || ["order", "instantActions", "state", "connection"].contains(&last_level) {
            let cause = "the topic ends with the manufacturer and the serial number, as in `uagv/v2/acme/v1`";
            return Err(Fault::at("topic", cause));
        }
        if format!("{}/", self.topic).starts_with(own_topics) {
            return Err(Fault::at("topic", format!("the topics under `{own_topics}` are the plant's own")));
        }
        if self.charged.is_some_and(|level| !(80..=100).contains(&level)) {
            return Err(Fault::at("charged", "a charge is over at 80 to 100 per cent"));
        }
        if self.edition().is_none() {
            let cause = format!("`{}` is not spoken; write `2.0.0`, `2.1.0` or `3.0.0`", shorten(&self.version));
            return Err(Fault::at("version", cause));
        }
        self.map.iter().try_for_each(|map| check_name("map", map)).map_err(|cause| Fault::at("map", cause))?;
        check_parameters(&self.parameters)
    }
}

pub(super) fn check(plant: &Plant) -> Result<(), Fault> {
    let (own_topics, mut topics) = (format!("{}/{}/", plant.spec.topic_root(), plant.name()), BTreeSet::new());
    for (index, vehicle) in plant.spec.vehicles.iter().enumerate() {
        let Some(spec) = &vehicle.vda5050 else { continue };
        let place = |fault: Fault| fault.inside("vda5050").inside(index).inside("vehicles");
        spec.check(&own_topics).map_err(place)?;
        if !topics.insert(&spec.topic) {
            return Err(place(Fault::at("topic", "another vehicle has this topic already")));
        }
    }
    Ok(())
}

pub(super) fn known_keys(path: &[&str]) -> Option<&'static [&'static str]> {
    (path == ["vehicles", "vda5050"]).then(keys_of::<VdaSpec>)
}

#[cfg(test)]
mod tests {
    use crate::Plant;

    #[test]
    fn slips_are_explained() {
        let cases = [
            ("topic = 'v1'", "ends with the manufacturer"),
            ("topic = 'uagv/v2/acme/v1/'", "ends with the manufacturer"),
            ("topic = 'uagv/v2/acme/v1/state'", "ends with the manufacturer"),
            ("topic = 'uagv/v2/acme/+'", "no `+`"),
            ("topic = 'dispatch/v1/t/acme/v1'", "the plant's own"),
            ("topic = 'acme/first'", "another vehicle"),
            ("topic = 'acme/v1', version = '1.1.0'", "is not spoken"),
            ("topic = 'acme/v1', version = '2.0'", "write `2.0.0`"),
            ("topic = 'acme/v1', map = ''", "the map is empty"),
            ("topic = 'acme/v1', parameters = { height = nan }", "no such number"),
            ("topic = 'acme/v1', parameter = {}", "did you mean `parameters`"),
        ];
        for (keys, words) in cases {
            let toml = format!(
                "name = 't'\nlocations = [{{ id = 'a', x = 0, y = 0 }}]\nvehicles = [\n\
                 {{ id = '1', location = 'a', vda5050 = {{ topic = 'acme/first' }} }},\n\
                 {{ id = '2', location = 'a', vda5050 = {{ {keys} }} }}]"
            );
            let error = Plant::parse(&toml).unwrap_err().to_string();
            assert!(error.contains(words), "{error}");
        }
    }
}
