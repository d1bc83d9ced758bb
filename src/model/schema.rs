//! JSON Schemas of the values that are read from text by hand.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};

use super::{Span, When};

/// Stands in for `Interval`, which is public and would tie the library to this version of `schemars`.
pub(super) enum IntervalSchema {}

macro_rules! described {
    ($($kind:ident: $name:literal, $types:tt, $description:literal;)*) => {$(
        impl JsonSchema for $kind {
            fn schema_name() -> Cow<'static, str> {
                $name.into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                json_schema!({"type": $types, "minimum": 0, "description": $description})
            }
        }
    )*};
}

described! {
    Span: "Duration", ["string", "number"], "A duration with units, such as `1h 30m`, or a number of seconds.";
    IntervalSchema: "Interval", ["string", "number"], "A duration, or a range of two such as `40s..55s`.";
    When: "When", "string", "An RFC 3339 instant, a date or a date and time in the plant's zone, or a duration with a unit that counts from arrival.";
}
