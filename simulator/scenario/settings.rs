//! The scenario file.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;

use super::deliveries::Deliveries;
use super::failures::Failures;
use super::fleet::{Closure, Driving, VehicleBreakdown, VehicleFailures};
use super::numbers::{Count, Counts, Factors, Load, Share, SmallCount, Weight};
use super::outcome::Mishaps;
use crate::calendar::Window;
use crate::failure::Failure;
use crate::time::{Dated, Millis, Range};

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub start: Option<Dated>,
    pub warm_up: Millis,
    pub until: Option<Millis>,
    /// How long before its release the dispatcher is told of an order.
    pub notice: Millis,
    pub job_shop: Option<JobShop>,
    pub arrivals: Option<Arrivals>,
    pub durations: Durations,
    pub failures: Option<Failures>,
    /// By machine or work centre.
    pub machines: BTreeMap<String, Failures>,
    pub floor: Mishaps,
    pub breakdowns: Vec<Breakdown>,
    pub windows: Vec<Announcement>,
    pub deliveries: Option<Deliveries>,
    pub driving: Driving,
    pub vehicle_failures: Option<VehicleFailures>,
    pub vehicle_breakdowns: Vec<VehicleBreakdown>,
    pub closures: Vec<Closure>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct JobShop {
    pub machines: SmallCount,
    pub operations: Counts,
    /// How many machines can do an operation.
    pub flexibility: Counts,
    pub work: Range,
    /// How far an operation's interval reaches to either side of its expected duration.
    pub spread: Share,
    /// How much slower than the first an operation's other machines may be.
    pub slower: Share,
    /// Every order goes over all machines in their order.
    pub flow: bool,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Arrivals {
    pub count: Count,
    pub every: Option<Millis>,
    pub load: Option<Load>,
    pub due_factor: Factors,
    pub deadline_factor: Option<Factors>,
    pub priorities: Vec<Weight>,
    pub mix: Vec<MixEntry>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MixEntry {
    pub product: String,
    pub weight: Option<Weight>,
    pub quantity: Option<Counts>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Durations {
    pub within: Within,
    pub noise: Share,
}

#[derive(Clone, Copy, Debug, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Within {
    Uniform,
    Low,
    Midpoint,
    High,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Breakdown {
    pub machine: String,
    pub at: Millis,
    pub repair: Millis,
    #[serde(default)]
    pub stated: bool,
    /// A recorded estimate of the repair time, which may have been wrong.
    #[serde(skip)]
    pub estimate: Option<i64>,
}

/// A window in which a machine is closed, or open.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Announcement {
    pub machine: String,
    /// When the dispatcher is told.
    pub at: Millis,
    /// Left out, at once.
    pub from: Option<Millis>,
    pub lasts: Millis,
    #[serde(default)]
    pub open: bool,
}

impl Default for JobShop {
    fn default() -> JobShop {
        JobShop {
            machines: SmallCount(10),
            operations: Counts((2, 10)),
            flexibility: Counts((1, 1)),
            work: Range { low: 60_000, high: 99 * 60_000 },
            spread: Share(0.0),
            slower: Share(0.0),
            flow: false,
        }
    }
}

impl Default for Arrivals {
    fn default() -> Arrivals {
        Arrivals {
            count: Count(1000),
            every: None,
            load: None,
            due_factor: Factors((4.0, 4.0)),
            deadline_factor: None,
            priorities: Vec::new(),
            mix: Vec::new(),
        }
    }
}

impl Default for Durations {
    fn default() -> Durations {
        Durations { within: Within::Uniform, noise: Share(0.0) }
    }
}

impl Settings {
    pub fn read(path: &Path) -> Result<Settings, Failure> {
        let text = dispatchd::read_text(path).map_err(Failure::bad_input)?;
        Settings::parse(&text).map_err(|failure| failure.within(path.display()))
    }

    pub fn has_only_deliveries(&self) -> bool {
        self.deliveries.is_some() && self.arrivals.is_none() && self.job_shop.is_none()
    }

    pub fn parse(text: &str) -> Result<Settings, Failure> {
        toml::from_str(text).map_err(|error| Failure::bad_input(error.to_string().trim_end()))
    }
}

impl Announcement {
    pub fn window(&self) -> Window {
        let from = self.from.unwrap_or(self.at).0;
        Window { from, until: from.saturating_add(self.lasts.0), is_open: self.open }
    }
}

impl Breakdown {
    pub fn new(machine: &str, at: i64, repair: i64, stated: bool) -> Breakdown {
        Breakdown { machine: machine.to_owned(), at: Millis(at), repair: Millis(repair), stated, estimate: None }
    }

    pub fn end(&self) -> i64 {
        self.at.0.saturating_add(self.repair.0)
    }

    /// What the machine says about its return.
    pub fn until(&self) -> Option<i64> {
        self.estimate.map(|estimate| self.at.0 + estimate).or(self.stated.then(|| self.end()))
    }
}
