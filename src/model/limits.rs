//! Bounds on input and on memory. `docs/messages.md` states them for users.

use super::Span;

/// A state dated up to this much before a device's last one has been overtaken. Further back, its clock has been set.
pub(crate) const REORDERING: Span = Span::from_seconds(300);
pub(crate) const PAYLOAD_BYTES: usize = 8 << 20;
pub(crate) const NESTING: usize = 32;
pub(crate) const EVENTS_IN_PAYLOAD: usize = 20_000;
pub(crate) const NAME_BYTES: usize = 256;
pub(crate) const QUANTITY: u32 = 1_000_000_000;
pub(crate) const LOTS: usize = 10_000;
/// That one order is `after`.
pub(crate) const LINKS: usize = 1_000;
/// Of each kind that is about an order.
pub(crate) const ORDER_ALARMS: usize = 200;
pub(crate) const OPERATIONS_IN_ROUTING: usize = 5_000;
/// Lots times the routing's operations.
pub(crate) const OPERATIONS_IN_ORDER: usize = 100_000;
pub(crate) const OPEN_ORDERS: usize = 100_000;
/// Each operation of an open order counts once for every machine that could do it.
pub(crate) const OPEN_ALTERNATIVES: usize = 2_000_000;
pub(crate) const EDGES: usize = 2_000;
pub(crate) const PRIORITY: f64 = 1e6;
pub(crate) const REMEMBERED_EVENT_IDS: usize = 50_000;
pub(crate) const REMEMBERED_ORDERS: usize = 10_000;
/// For each machine.
pub(crate) const REMEMBERED_ASSIGNMENTS: usize = 16;
pub(crate) const UNDELIVERED_PROGRESS: usize = 2 * OPEN_ORDERS;
pub(crate) const PLANS_IN_SET: usize = 16;
pub(crate) const LOCATIONS: usize = 20_000;
/// With paths or a table, as the distances between all pairs may come to be kept.
pub(crate) const CONNECTED_LOCATIONS: usize = 2_000;
pub(crate) const COORDINATE: f64 = 1e9;
pub(crate) const AMOUNT: f64 = 1e9;
/// Further deliveries wait until these have made room.
pub(crate) const ROUTED_LOADS: usize = 5_000;
/// For each vehicle.
pub(crate) const REMEMBERED_STOPS: usize = 64;
/// Announced for one machine, and not yet over.
pub(crate) const WINDOWS: usize = 1_000;
/// For each vehicle, with the slots of all its decks together.
pub(crate) const DECKS: usize = 4;
pub(crate) const SLOTS: u32 = 64;
pub(crate) const HEIGHTS: usize = 64;
/// The ways in which a load of one height can stand.
pub(crate) const STANCES: usize = 8;

/// With more machines, one that waits is asked again for what happens in its work centre, and not in every epoch.
pub(crate) const MACHINES_ASKED_ALWAYS: usize = 100;
