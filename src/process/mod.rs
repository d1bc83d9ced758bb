//! The plant as a multistage decision process, after Dudek-Dyduch's algebraic-logical meta-model (ALMM).
//!
//! | ALMM | here |
//! | --- | --- |
//! | generalised state | [`State`] |
//! | decision | a [`Start`] or a wait for each idle machine |
//! | possible decisions | [`State::obstacle`] |
//! | transition | `transition.rs` and `run.rs`, with [`State::run_to_next_event`] standing in for the plant when planning |
//! | goal and non-admissible states | [`State::is_goal`], [`State::is_non_admissible`] |

pub(crate) mod compact;
mod constraints;
mod control;
mod counting;
mod departure;
mod features;
mod gate;
mod haulage;
mod image;
mod indexes;
mod lots;
mod marks;
mod measures;
mod network;
mod order;
mod order_book;
mod order_ends;
mod order_image;
mod possible;
mod queue;
mod repairs;
mod run;
mod suggestions;
mod task;
mod update;
mod waiting;

mod state;
mod station;
mod trajectory;
mod transition;
mod watch;

pub(crate) use constraints::{Outage, Tooling};
pub(crate) use counting::Tally;
pub(crate) use features::{Feature, Features};
pub(crate) use gate::Gate;
pub(crate) use haulage::{
    Action, Driving, Errand, FleetWait, Hindrance, Load, LoadRef, RouteReason, Stop, VehicleFacts, runs_low,
};
pub(crate) use image::StateImage;
pub(crate) use lots::Yield;
pub(crate) use measures::{Measures, Outcome};
pub(crate) use network::Directions;
pub(crate) use order::{LEAST_PRIORITY, Order, OrderNo, Terms};
pub(crate) use order_book::OrderBook;
pub(crate) use possible::{Effort, Obstacle, Start};
pub(crate) use queue::Queued;
pub(crate) use state::{Notice, OrderState, State};
pub(crate) use station::{Activity, Alarm, Availability, Station, Usage};
pub(crate) use task::{Stage, TaskRef, TaskView};
pub(crate) use trajectory::Booking;
pub(crate) use waiting::{Awaited, NEXT_TURN, Subject, Wait};
