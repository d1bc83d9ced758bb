//! What an operator may ask for. The journal stores these types.

use serde::{Deserialize, Serialize};

use super::{Comeback, Name, Release, Update, When};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "type")]
pub(crate) enum ControlEvent {
    Release(Box<Release>),
    Cancel {
        order: Name,
    },
    Hold {
        order: Name,
    },
    Resume {
        order: Name,
    },
    Expedite {
        order: Name,
    },
    Unexpedite {
        order: Name,
    },
    Update(Box<Update>),
    Finished(Box<Comeback>),
    /// A `machine` of null unpins.
    #[schemars(extend("required" = ["type", "order", "operation", "machine"]))]
    Pin {
        order: Name,
        operation: Name,
        machine: Option<Name>,
    },
    /// With `assignment`, only if that is the one that the machine holds.
    TakeBack {
        machine: Name,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        assignment: Option<Name>,
    },
    Down {
        #[serde(flatten)]
        equipment: Equipment,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        until: Option<When>,
    },
    Up {
        #[serde(flatten)]
        equipment: Equipment,
    },
    Pause,
    Unpause,
}

/// What can be marked down.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Equipment {
    Machine(Name),
    Vehicle(Name),
    Resource(Name),
}

/// Who asks and why, in their own words.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct Signature {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub by: Option<Name>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<Name>,
}

impl Signature {
    pub fn is_blank(&self) -> bool {
        *self == Signature::default()
    }
}

impl ControlEvent {
    pub const KINDS: [&str; 14] = [
        "release",
        "cancel",
        "hold",
        "resume",
        "expedite",
        "pin",
        "take-back",
        "down",
        "up",
        "pause",
        "unpause",
        "unexpedite",
        "update",
        "finished",
    ];

    pub fn kind(&self) -> &'static str {
        match self {
            ControlEvent::Release(_) => "release",
            ControlEvent::Cancel { .. } => "cancel",
            ControlEvent::Hold { .. } => "hold",
            ControlEvent::Resume { .. } => "resume",
            ControlEvent::Expedite { .. } => "expedite",
            ControlEvent::Unexpedite { .. } => "unexpedite",
            ControlEvent::Update(_) => "update",
            ControlEvent::Finished(_) => "finished",
            ControlEvent::Pin { .. } => "pin",
            ControlEvent::TakeBack { .. } => "take-back",
            ControlEvent::Down { .. } => "down",
            ControlEvent::Up { .. } => "up",
            ControlEvent::Pause => "pause",
            ControlEvent::Unpause => "unpause",
        }
    }

    /// The name of what it is about. None for the whole plant.
    pub fn subject(&self) -> Option<&Name> {
        match self {
            ControlEvent::Release(release) => Some(&release.order),
            ControlEvent::Update(update) => Some(&update.order),
            ControlEvent::Finished(comeback) => Some(&comeback.work.order),
            ControlEvent::Cancel { order }
            | ControlEvent::Unexpedite { order }
            | ControlEvent::Hold { order }
            | ControlEvent::Resume { order }
            | ControlEvent::Expedite { order }
            | ControlEvent::Pin { order, .. } => Some(order),
            ControlEvent::TakeBack { machine, .. } => Some(machine),
            ControlEvent::Down { equipment, .. } | ControlEvent::Up { equipment } => {
                let (Equipment::Machine(id) | Equipment::Vehicle(id) | Equipment::Resource(id)) = equipment;
                Some(id)
            }
            ControlEvent::Pause | ControlEvent::Unpause => None,
        }
    }
}
