//! What a shop says of an order beyond its release: lots, changes, counts, and work that the floor chose.
//! The journal stores these types.

use std::borrow::Cow;
use std::collections::BTreeMap;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{Name, OperationSpec, When, limits};

/// How many pieces move together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LotSize(u32);

impl LotSize {
    pub const ORDER: LotSize = LotSize(u32::MAX);

    pub fn pieces(self) -> u32 {
        self.0
    }

    /// The sizes of the lots that so many pieces make.
    pub fn cut(self, pieces: u32) -> impl ExactSizeIterator<Item = u32> {
        (0..pieces.div_ceil(self.0)).map(move |lot| (pieces - lot * self.0).min(self.0))
    }
}

impl Default for LotSize {
    fn default() -> LotSize {
        LotSize(1)
    }
}

impl Serialize for LotSize {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if *self == LotSize::ORDER { serializer.serialize_str("order") } else { serializer.serialize_u32(self.0) }
    }
}

impl<'de> Deserialize<'de> for LotSize {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<LotSize, D::Error> {
        let pieces = match serde_json::Value::deserialize(deserializer)? {
            serde_json::Value::String(text) if text.trim().eq_ignore_ascii_case("order") => return Ok(LotSize::ORDER),
            serde_json::Value::String(text) => text.trim().parse::<u32>().ok().map(f64::from),
            other => other.as_f64(),
        };
        let is_count = |it: &f64| it.fract() == 0.0 && (1.0..=f64::from(limits::QUANTITY)).contains(it);
        let advice = || de::Error::custom(r#"a lot is a whole number of pieces from 1, or "order""#);
        pieces.filter(is_count).map(|it| LotSize(it as u32)).ok_or_else(advice)
    }
}

impl JsonSchema for LotSize {
    fn schema_name() -> Cow<'static, str> {
        "Lot".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        let description = "The pieces that move together, or `order` for all.";
        json_schema!({"description": description, "anyOf": [{"type": "integer", "minimum": 1}, {"const": "order"}]})
    }
}

/// What an operation's time is for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Per {
    #[default]
    Piece,
    Lot,
}

/// Keeps a null apart from a field that is left out.
fn even_if_null<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Option<When>>, D::Error> {
    Deserialize::deserialize(deserializer).map(Some)
}

/// What is left out stays as it is.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Update {
    pub order: Name,
    /// Null takes it away.
    #[serde(default, deserialize_with = "even_if_null", skip_serializing_if = "Option::is_none")]
    pub due: Option<Option<When>>,
    #[serde(default, deserialize_with = "even_if_null", skip_serializing_if = "Option::is_none")]
    pub deadline: Option<Option<When>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub priority: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub quantity: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub release_at: Option<When>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub operations: Option<Vec<OperationSpec>>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub done: BTreeMap<Name, u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub after: Option<Vec<Name>>,
}

/// What has become of the pieces. With none of these, all are good.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Counts {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub good: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scrap: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rework: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rework_from: Option<Name>,
}

impl Counts {
    pub fn are_given(&self) -> bool {
        self.good.or(self.scrap).or(self.rework).is_some()
    }
}

/// An operation of an order, and maybe one of its lots.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct WorkName {
    pub order: Name,
    pub operation: Name,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub piece: Option<usize>,
}

/// The end of outside work.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Comeback {
    #[serde(flatten)]
    pub work: WorkName,
    #[serde(flatten)]
    pub counts: Counts,
}

/// Of some of a batch's lots.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct LotCounts {
    pub order: Name,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub operation: Option<Name>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub piece: Option<usize>,
    #[serde(flatten)]
    pub counts: Counts,
}
