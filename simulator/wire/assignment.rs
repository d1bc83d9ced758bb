//! What a machine is told.

use serde::Deserialize;

use super::decode;
use super::route::Reason;

#[derive(Clone, Debug, Default)]
pub struct Assignment {
    pub id: String,
    pub order: String,
    pub operation: String,
    /// The lot's number, from 1.
    pub piece: usize,
    pub quantity: usize,
    /// Those of a batch.
    pub lots: Vec<BatchLot>,
    pub with: Vec<String>,
    pub is_unattended: bool,
    pub done: f64,
    pub reason: String,
    pub directions: Box<Directions>,
}

#[derive(Clone, Debug, Deserialize)]
pub struct BatchLot {
    pub order: String,
    pub operation: String,
    pub piece: Option<usize>,
    pub quantity: usize,
}

/// Empty unless the work is an edge of a network.
#[derive(Clone, Debug, Default)]
pub struct Directions {
    pub edge: String,
    pub from: String,
    pub to: String,
    pub route: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Payload {
    assignment: Option<String>,
    order: String,
    operation: String,
    piece: Option<usize>,
    quantity: Option<usize>,
    lots: Vec<BatchLot>,
    with: Vec<String>,
    unattended: bool,
    suggested: bool,
    done: f64,
    reason: Option<Reason>,
    edge: String,
    from: String,
    to: String,
    route: Vec<String>,
}

impl Assignment {
    /// The id of a manual machine's suggestion, which is no assignment until it is started.
    pub fn suggestion(payload: &[u8]) -> Option<String> {
        decode::<Payload>(payload).ok().filter(|it| it.suggested)?.assignment
    }

    pub fn decode(payload: &[u8]) -> Result<Option<Assignment>, String> {
        let it: Payload = decode(payload)?;
        Ok(it.assignment.filter(|_| !it.suggested).map(|id| Assignment {
            id,
            order: it.order,
            operation: it.operation,
            piece: it.piece.unwrap_or(1),
            // Recordings of older versions have none.
            quantity: it.quantity.unwrap_or(1),
            lots: it.lots,
            with: it.with,
            is_unattended: it.unattended,
            done: it.done,
            reason: it.reason.unwrap_or_default().summary,
            directions: Box::new(Directions { edge: it.edge, from: it.from, to: it.to, route: it.route }),
        }))
    }
}
