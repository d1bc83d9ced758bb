//! The plant as the board shows it: a picture of one instant, and the part of it that one viewer looks at.

mod floor;
mod forecast;
mod lanes;
mod orders;

use forecast::Forecast;
use lanes::Lane;
use orders::Listed;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::engine::{Engine, OrderFilter};
use crate::model::zone_name;

const MOST_ALARMS: usize = 100;
const MOST_PRODUCTS: usize = 1_000;

/// What a viewer looks at. Instants are milliseconds from the Unix epoch.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub(crate) struct Viewport {
    /// A part of the name of a machine, a vehicle or an order, in any letter case.
    find: String,
    /// Only the lanes in this state, or with `attention` those that are down or have an alarm.
    lanes: String,
    /// The lanes from this one on get their bars.
    first_lane: usize,
    from: i64,
    until: i64,
    /// Only the orders that are `at-risk`, `waiting` or `held`, or else those that are `finished`.
    orders: String,
    first_order: usize,
    /// At most one of these is open for its details. `work` is the id of an assignment or a stop.
    order: Option<String>,
    work: Option<String>,
    machine: Option<String>,
    vehicle: Option<String>,
}

pub(crate) struct Picture {
    engine: Engine,
    /// As in `/api/state`, without the orders.
    state: Value,

    lanes: Vec<Lane>,
    /// The most pressing first.
    orders: Vec<Listed>,
    /// What every viewer gets.
    common: Value,
}

impl Picture {
    /// This is slow, as it times the coming work. That ends early once `is_out_of_time`.
    pub fn of(engine: Engine, is_out_of_time: impl Fn() -> bool) -> Picture {
        let state = engine.view(&OrderFilter { limit: 0, ..OrderFilter::default() });
        let forecast = Forecast::of(&engine, is_out_of_time);
        let (lanes, orders) = (lanes::of(&engine, &state, &forecast), orders::listed(&engine));
        let (plant, alarms) = (engine.state().plant(), state["alarms"].as_array().map_or(&[][..], Vec::as_slice));
        let mut common = json!({
            "zone": zone_name(&plant.clock_zone()),
            "has_shifts": plant.usual_hours.is_some(),
            "history_from": engine.history().complete_from,
            "forecast_until": forecast.cut_at,
            "typical": lanes::typical_length(&lanes),
            "counts": lanes::counts(&lanes),
            "orders_at_risk": orders.iter().filter(|order| order.risk.is_some()).count(),
            "alarm_count": alarms.len(),
            "alarms": alarms.iter().take(MOST_ALARMS).collect::<Vec<_>>(),
            "products": plant.products.iter().map(|(id, it)| (id, &it.description)).take(MOST_PRODUCTS).collect::<Vec<_>>(),
            "floor": floor::of(&engine, &state),
        });
        for key in
            ["plant", "objective", "policy", "shadow", "paused", "resources", "open_orders", "measures", "forecast"]
        {
            common[key] = state[key].clone();
        }
        Picture { engine, state, lanes, orders, common }
    }

    /// It changes with every epoch and every forecast.
    pub fn version_of(engine: &Engine) -> (u64, usize) {
        (engine.epochs(), std::sync::Arc::as_ptr(engine.outlook()).addr())
    }

    pub fn version(&self) -> (u64, usize) {
        Picture::version_of(&self.engine)
    }

    /// Its size is bounded, whatever the plant's.
    pub fn seen_through(&self, viewport: &Viewport) -> Value {
        let mut seen = self.common.clone();
        seen["lanes"] = self.lanes_in(viewport);
        seen["orders"] = self.orders_in(viewport);
        seen["detail"] = match viewport {
            Viewport { order: Some(order), .. } => self.order_detail(order),
            Viewport { work: Some(id), .. } => self.work_detail(id),
            Viewport { machine: Some(id), .. } => self.lane_detail(id, false),
            Viewport { vehicle: Some(id), .. } => self.lane_detail(id, true),
            _ => None,
        }
        .into();
        seen
    }
}

impl Viewport {
    fn finder(&self) -> impl Fn(&str) -> bool {
        let wanted = self.find.trim().to_lowercase();
        move |name| wanted.is_empty() || name.to_lowercase().contains(&wanted)
    }
}
