//! What the plant reports, and why a report may be turned down. The journal stores these types.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{
    Comeback, Counts, LotCounts, LotSize, Name, OperationSpec, Plant, Routing, Shipment, Span, Update, When, WorkName,
    limits, unknown,
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "type")]
pub(crate) enum OrderEvent {
    Release(Box<Release>),
    Cancel { order: Name },
    Update(Box<Update>),
    Finished(Box<Comeback>),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct Release {
    pub order: Name,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub product: Option<Name>,
    /// What it makes, for people to read. Left out, it is the product.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub item: Option<Name>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = limits::QUANTITY))]
    pub quantity: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub release_at: Option<When>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub due: Option<When>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub deadline: Option<When>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0, max = limits::PRIORITY))]
    pub priority: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub operations: Option<Vec<OperationSpec>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub edge: Option<Name>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub from: Option<Name>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub to: Option<Name>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub load: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub goods: Option<Name>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub height: Option<Name>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub deliver_after: Option<When>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub service: Option<Span>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lot: Option<LotSize>,
    /// The pieces that are through each operation, and so through all before it.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub done: BTreeMap<Name, u32>,
    /// Orders that must finish first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub after: Vec<Name>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "type")]
pub(crate) enum MachineEvent {
    Ready,
    Started {
        assignment: Name,
    },
    /// The floor has begun this, whatever it was told.
    #[schemars(rename = "started")]
    Departed(WorkName),
    Finished {
        assignment: Name,
        #[serde(flatten)]
        counts: Counts,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        lots: Vec<LotCounts>,
    },
    Refused {
        assignment: Name,
    },
    Down {
        #[serde(default, skip_serializing_if = "Option::is_none")]
        until: Option<When>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        reason: Option<Name>,
    },
    /// Its connection is gone, but it may well be working on.
    Lost,
    /// A one-off window in which it does not work, or does. Left out, `from` is now.
    Close(Window),
    Open(Window),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct Window {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub from: Option<When>,
    pub until: When,
}

/// An assignment as read from the bus.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SeenAssignment {
    pub assignment: Name,
    pub order: Name,
    pub operation: Name,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub piece: Option<usize>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lots: Vec<WorkName>,
    #[serde(skip)]
    pub is_suggested: bool,
}

impl Release {
    pub fn pieces(&self) -> u32 {
        self.quantity.unwrap_or(1).max(1)
    }

    pub fn lot_size(&self, plant: &Plant) -> LotSize {
        self.lot.or_else(|| Some(plant.products.get(self.product.as_ref()?)?.lot)).unwrap_or_default()
    }

    pub fn lots(&self, plant: &Plant) -> usize {
        self.lot_size(plant).cut(self.pieces()).len()
    }

    /// What each piece goes through, and what the vehicles have to do with it.
    pub fn work(&self, plant: &Plant) -> Result<(Arc<Routing>, Option<Shipment>), Rejection> {
        let routing = if self.is_delivery() { Arc::default() } else { self.routing(plant)? };
        Ok((routing, self.shipment(plant)?))
    }

    fn routing(&self, plant: &Plant) -> Result<Arc<Routing>, Rejection> {
        if let Some(edge) = &self.edge {
            return self.routing_of_edge(plant, edge);
        }
        let routing = match (&self.product, &self.operations) {
            (Some(product), None) => plant.products.get(product).map(|it| it.routing.clone()).ok_or_else(|| {
                Code::UnknownProduct.because(unknown("product", product, plant.products.keys().map(|id| &**id)))
            })?,
            (None, Some(operations)) => Routing::build(plant, operations, None)
                .map(Arc::new)
                .map_err(|fault| Code::BadRouting.because(fault.inside("operations").to_string()))?,
            (Some(_), Some(_)) => {
                return Err(Code::BadEvent.because("a release has `product` or `operations`, not both"));
            }
            (None, None) if plant.has_network() => {
                return Err(Code::BadEvent.because("a release needs `edge`, `product` or `operations`"));
            }
            (None, None) if plant.has_vehicles() => {
                return Err(Code::BadEvent.because("a release needs `to`, `product` or `operations`"));
            }
            (None, None) => return Err(Code::BadEvent.because("a release needs `product` or `operations`")),
        };
        routing.check_size(self.lots(plant))?;
        Ok(routing)
    }

    fn routing_of_edge(&self, plant: &Plant, id: &str) -> Result<Arc<Routing>, Rejection> {
        if self.product.is_some() || self.operations.is_some() || self.pieces() > 1 {
            return Err(Code::BadEvent.because("a release with `edge` has no `product`, `operations` or `quantity`"));
        }
        let network = plant.network.as_ref().ok_or_else(|| Code::UnknownEdge.because("the plant has no network"))?;
        let edge = &network.edges[network.edge_named(id).map_err(|cause| Code::UnknownEdge.because(cause))?];
        if edge.is_finished_at_first {
            return Err(Code::EdgeTaken.because(format!("edge `{id}` is finished")));
        }
        Ok(edge.routing.clone())
    }
}

impl Routing {
    pub fn check_size(&self, lots: usize) -> Result<(), Rejection> {
        let too_many = |count: usize, what: &str, most: usize| {
            let advice = if lots > 1 { "; with a larger `lot` it has fewer" } else { "" };
            Err(Code::TooLarge.because(format!("the order has {count} {what}; the limit is {most}{advice}")))
        };
        match self.steps.len().saturating_mul(lots) {
            _ if lots > limits::LOTS => too_many(lots, "lots", limits::LOTS),
            count if count > limits::OPERATIONS_IN_ORDER => too_many(count, "operations", limits::OPERATIONS_IN_ORDER),
            _ => Ok(()),
        }
    }
}

impl OrderEvent {
    pub fn kind(&self) -> &'static str {
        match self {
            OrderEvent::Release(_) => "release",
            OrderEvent::Cancel { .. } => "cancel",
            OrderEvent::Update(_) => "update",
            OrderEvent::Finished(_) => "finished",
        }
    }
}

impl MachineEvent {
    pub fn kind(&self) -> &'static str {
        match self {
            MachineEvent::Ready => "ready",
            MachineEvent::Started { .. } | MachineEvent::Departed(_) => "started",
            MachineEvent::Finished { .. } => "finished",
            MachineEvent::Refused { .. } => "refused",
            MachineEvent::Down { .. } => "down",
            MachineEvent::Lost => "lost",
            MachineEvent::Close(_) => "close",
            MachineEvent::Open(_) => "open",
        }
    }
}

/// The stable codes of rejections.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Code {
    BadJson,
    BadEvent,
    TooLarge,
    UnknownTopic,
    UnknownType,
    UnknownMachine,
    UnknownProduct,
    UnknownEdge,
    UnknownVehicle,
    UnknownLocation,
    UnknownPath,
    UnknownStop,
    UnknownOrder,
    UnknownAssignment,
    BadRouting,
    OrderExists,
    OrderClosed,
    EdgeTaken,
    PlantFull,
    StaleAssignment,
    StaleStop,
    StaleEvent,
    StaleRetained,
    UnknownOperation,
    UnknownResource,
    BadPin,
    NotMarked,
    BadQuantity,
    ContradictsProgress,
    NotStartable,
    OrderCycle,
}

impl Code {
    pub const ALL: [Code; 31] = [
        Code::BadJson,
        Code::BadEvent,
        Code::TooLarge,
        Code::UnknownTopic,
        Code::UnknownType,
        Code::UnknownMachine,
        Code::UnknownProduct,
        Code::UnknownEdge,
        Code::UnknownVehicle,
        Code::UnknownLocation,
        Code::UnknownPath,
        Code::UnknownStop,
        Code::UnknownOrder,
        Code::UnknownAssignment,
        Code::BadRouting,
        Code::OrderExists,
        Code::OrderClosed,
        Code::EdgeTaken,
        Code::PlantFull,
        Code::StaleAssignment,
        Code::StaleStop,
        Code::StaleEvent,
        Code::StaleRetained,
        Code::UnknownOperation,
        Code::UnknownResource,
        Code::BadPin,
        Code::NotMarked,
        Code::BadQuantity,
        Code::ContradictsProgress,
        Code::NotStartable,
        Code::OrderCycle,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Code::BadJson => "bad-json",
            Code::BadEvent => "bad-event",
            Code::TooLarge => "too-large",
            Code::UnknownTopic => "unknown-topic",
            Code::UnknownType => "unknown-type",
            Code::UnknownMachine => "unknown-machine",
            Code::UnknownProduct => "unknown-product",
            Code::UnknownEdge => "unknown-edge",
            Code::UnknownVehicle => "unknown-vehicle",
            Code::UnknownLocation => "unknown-location",
            Code::UnknownPath => "unknown-path",
            Code::UnknownStop => "unknown-stop",
            Code::UnknownOrder => "unknown-order",
            Code::UnknownAssignment => "unknown-assignment",
            Code::BadRouting => "bad-routing",
            Code::OrderExists => "order-exists",
            Code::OrderClosed => "order-closed",
            Code::EdgeTaken => "edge-taken",
            Code::PlantFull => "plant-full",
            Code::StaleAssignment => "stale-assignment",
            Code::StaleStop => "stale-stop",
            Code::StaleEvent => "stale-event",
            Code::StaleRetained => "stale-retained",
            Code::UnknownOperation => "unknown-operation",
            Code::UnknownResource => "unknown-resource",
            Code::BadPin => "bad-pin",
            Code::NotMarked => "not-marked",
            Code::BadQuantity => "bad-quantity",
            Code::ContradictsProgress => "contradicts-progress",
            Code::NotStartable => "not-startable",
            Code::OrderCycle => "order-cycle",
        }
    }

    pub fn because(self, message: impl Into<String>) -> Rejection {
        Rejection { code: self, message: message.into() }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Rejection {
    pub code: Code,
    pub message: String,
}
