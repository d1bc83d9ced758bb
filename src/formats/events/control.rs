//! An operator's events.

use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::{Fields, bad, free_text, name, required_name};
use crate::model::{Code, ControlEvent, Equipment, Name, Rejection, Signature};

/// Keeps a null apart from a field that is left out.
pub(super) fn even_if_null<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<&'de RawValue>, D::Error> {
    Deserialize::deserialize(deserializer).map(Some)
}

impl Fields<'_> {
    pub fn control_event(&self) -> Result<ControlEvent, Rejection> {
        let order = || required_name("order", self.order);
        Ok(match self.kind(&ControlEvent::KINDS)? {
            "release" => ControlEvent::Release(self.release()?),
            "cancel" => ControlEvent::Cancel { order: order()? },
            "hold" => ControlEvent::Hold { order: order()? },
            "resume" => ControlEvent::Resume { order: order()? },
            "expedite" => ControlEvent::Expedite { order: order()? },
            "unexpedite" => ControlEvent::Unexpedite { order: order()? },
            "update" => ControlEvent::Update(self.update()?),
            "finished" => ControlEvent::Finished(self.comeback()?),
            // A misspelt field must not unpin.
            "pin" if self.machine.is_none() => return Err(bad("machine", "a machine is needed, or null to unpin")),
            "pin" => ControlEvent::Pin {
                order: order()?,
                operation: required_name("operation", self.operation)?,
                machine: self.machine()?,
            },
            "take-back" => ControlEvent::TakeBack {
                machine: self.machine()?.ok_or_else(|| bad("machine", "a machine is needed"))?,
                assignment: name("assignment", self.assignment)?,
            },
            "down" => ControlEvent::Down { equipment: self.equipment()?, until: self.date("until", self.until)? },
            "up" => ControlEvent::Up { equipment: self.equipment()? },
            "pause" => ControlEvent::Pause,
            _ => ControlEvent::Unpause,
        })
    }

    pub fn signature(&self) -> Signature {
        Signature { by: self.by.map(free_text), reason: self.reason() }
    }

    fn machine(&self) -> Result<Option<Name>, Rejection> {
        name("machine", self.machine.filter(|raw| raw.get() != "null"))
    }

    fn equipment(&self) -> Result<Equipment, Rejection> {
        match (self.machine()?, name("vehicle", self.vehicle)?, name("resource", self.resource)?) {
            (Some(id), None, None) => Ok(Equipment::Machine(id)),
            (None, Some(id), None) => Ok(Equipment::Vehicle(id)),
            (None, None, Some(id)) => Ok(Equipment::Resource(id)),
            _ => Err(Code::BadEvent.because("exactly one of `machine`, `vehicle` and `resource` is needed")),
        }
    }
}
