//! `dispatchd schema`: JSON Schemas of the files and messages, generated from their types.

use std::process::ExitCode;

use clap::ValueEnum;
use schemars::generate::SchemaSettings;
use schemars::transform::{RecursiveTransform, Transform};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};

use super::print;
use crate::Error;
use crate::bus::Status;
use crate::engine::{AlarmPayload, AssignmentPayload, ProgressPayload, RoutePayload};
use crate::model::{
    ControlEvent, MachineEvent, OrderEvent, PathEvent, PlantSpec, Release, Sighting, Signature, VehicleEvent, limits,
};
use crate::service::pipeline::{ForecastPayload, Receipt};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The file or message [default: list them]
    kind: Option<Kind>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    /// The plant file
    Plant,
    /// An orders file that is an array, or one of its lines
    OrdersFile,
    /// Inbound on orders
    OrderEvent,
    /// Inbound on control, and posted to /api/control
    ControlEvent,
    /// Inbound on machines/ID/events
    MachineEvent,
    /// Inbound on vehicles/ID/events
    VehicleEvent,
    /// Inbound on paths/ID/events
    PathEvent,
    /// Outbound on machines/ID/assignment
    MachineAssignment,
    /// Outbound on vehicles/ID/assignment
    VehicleAssignment,
    /// Outbound on receipts
    Receipts,
    /// Outbound on progress
    Progress,
    /// Outbound on forecasts
    Forecasts,
    /// Outbound on alarms
    Alarms,
    /// Outbound on status
    Status,
}

fn plant() -> Schema {
    let mut schema = schemars::schema_for!(PlantSpec);
    // The types cannot deny unknown fields themselves, as a journal may come from a later release.
    let close = |table: &mut Schema| {
        if table.get("properties").is_some() {
            table.insert("additionalProperties".into(), false.into());
        }
    };
    // The generator leaves out aliases.
    if let Some(serde_json::Value::Object(keys)) = schema.pointer_mut("/$defs/MachineSpec/properties")
        && let Some(centre) = keys.get("work_centre").cloned()
    {
        keys.insert("work_center".into(), centre);
    }
    RecursiveTransform(close).transform(&mut schema);
    schema
}

/// One event or an array of them. `more` is what each has to fit besides its type.
fn events<Event: JsonSchema>(most: usize, more: impl FnOnce(&mut SchemaGenerator) -> Schema) -> Schema {
    let mut generator = SchemaGenerator::default();
    let event = json_schema!({
        "type": "object",
        "properties": {
            "id": {"type": ["string", "number", "null"], "description": "It earns a receipt, and makes resending safe."},
            "at": {"type": ["string", "null"],  "description": "The producer's time."},
        },
        "allOf": [generator.subschema_for::<Event>(), more(&mut generator)],
    });
    let mut definitions = generator.take_definitions(true);
    definitions.insert("Event".into(), event.into());
    json_schema!({
        "$schema": generator.settings().meta_schema,
        "anyOf": [{"$ref": "#/$defs/Event"}, {"type": "array", "items": {"$ref": "#/$defs/Event"}, "maxItems": most}],
        "$defs": definitions,
    })
}

/// A `started` that names its work in both ways fits two variants, and is valid.
fn machine_events(most: usize) -> Schema {
    let mut schema = events::<MachineEvent>(most, |_| Schema::from(true));
    if let Some(serde_json::Value::Object(event)) = schema.pointer_mut("/$defs/MachineEvent")
        && let Some(variants) = event.remove("oneOf")
    {
        event.insert("anyOf".into(), variants);
    }
    schema
}

fn published<Payload: JsonSchema>() -> Schema {
    SchemaSettings::default().for_serialize().into_generator().into_root_schema_for::<Payload>()
}

impl Kind {
    fn schema(self) -> Schema {
        let (most, nothing) = (limits::EVENTS_IN_PAYLOAD, |_: &mut SchemaGenerator| Schema::from(true));
        match self {
            Kind::Plant => plant(),
            Kind::OrdersFile => events::<Release>(
                limits::OPEN_ORDERS,
                |_| json_schema!({"properties": {"type": {"const": "release"}}, "required": ["type"]}),
            ),
            Kind::OrderEvent => events::<OrderEvent>(most, nothing),
            Kind::ControlEvent => events::<ControlEvent>(most, SchemaGenerator::subschema_for::<Signature>),
            Kind::MachineEvent => machine_events(most),
            Kind::VehicleEvent => events::<VehicleEvent>(most, SchemaGenerator::subschema_for::<Sighting>),
            Kind::PathEvent => events::<PathEvent>(most, nothing),
            Kind::MachineAssignment => published::<AssignmentPayload<'_>>(),
            Kind::VehicleAssignment => published::<RoutePayload<'_>>(),
            Kind::Receipts => published::<Vec<Receipt<'_>>>(),
            Kind::Progress => published::<ProgressPayload<'_>>(),
            Kind::Forecasts => published::<ForecastPayload<'_>>(),
            Kind::Alarms => published::<Vec<AlarmPayload<'_>>>(),
            Kind::Status => published::<Status>(),
        }
    }

    /// Its name and what it is of.
    fn label(self) -> (String, String) {
        let value = self.to_possible_value().unwrap_or_default();
        (value.get_name().into(), value.get_help().map(ToString::to_string).unwrap_or_default())
    }
}

pub(crate) fn run(args: &Args) -> Result<ExitCode, Error> {
    match args.kind {
        Some(kind) => {
            let (mut schema, (name, subject)) = (kind.schema(), kind.label());
            schema.insert("title".into(), format!("dispatchd {name}").into());
            schema.insert("description".into(), subject.into());
            print(&format!("{:#}", schema.as_value()))?;
        }
        None => {
            let mut labels = Kind::value_variants().iter().map(|kind| kind.label());
            labels.try_for_each(|(name, subject)| print(&format!("{name:<20}{subject}")))?;
        }
    }
    Ok(ExitCode::SUCCESS)
}
