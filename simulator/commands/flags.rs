//! The common scenario settings as flags, which override the scenario file.

use crate::failure::Failure;
use crate::scenario::failures::Failures;
use crate::scenario::numbers::{Count, Counts, Factors, Load, Share, SmallCount};
use crate::scenario::settings::{Settings, Within};
use crate::time::{Millis, Range};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Generator {
    JobShop,
    FlowShop,
}

#[derive(clap::Args, Default)]
pub struct Flags {
    /// Make up the plant, and a random routing for each order
    #[arg(long, help_heading = "Generated plant", conflicts_with_all = ["plant", "orders", "recording"])]
    generate: Option<Generator>,
    /// [default: 10]
    #[arg(long, help_heading = "Generated plant", value_name = "N")]
    machines: Option<SmallCount>,
    /// Operations in an order [default: 2..10]
    #[arg(long, help_heading = "Generated plant", value_name = "N[..M]")]
    operations: Option<Counts>,
    /// Machines that can do an operation [default: 1]
    #[arg(long, help_heading = "Generated plant", value_name = "N[..M]")]
    flexibility: Option<Counts>,

    /// How many orders arrive [default: 1000]
    #[arg(long, help_heading = "Arrivals", value_name = "N", conflicts_with_all = ["orders", "recording"])]
    count: Option<Count>,
    /// The share of the bottleneck's time that the orders need [default: 0.9]
    #[arg(long, help_heading = "Arrivals", conflicts_with_all = ["every", "orders", "recording"])]
    load: Option<Load>,
    /// The mean time between orders
    #[arg(long, help_heading = "Arrivals", value_name = "DURATION", conflicts_with_all = ["orders", "recording"])]
    every: Option<Millis>,
    /// An order is due this many times its work content after its release [default: 4]
    #[arg(long, help_heading = "Arrivals", value_name = "X[..Y]", conflicts_with_all = ["orders", "recording"])]
    due_factor: Option<Factors>,
    /// Tell the dispatcher of an order this long before its release
    #[arg(long, help_heading = "Arrivals", value_name = "DURATION", conflicts_with = "recording")]
    notice: Option<Millis>,

    /// Where in its interval a duration falls [default: uniform]
    #[arg(long, help_heading = "Disturbances")]
    within: Option<Within>,
    /// Stretch or cut each duration by up to this share, beyond its interval
    #[arg(long, help_heading = "Disturbances", value_name = "SHARE")]
    noise: Option<Share>,
    /// The mean time from a machine's repair to its next failure
    #[arg(long, help_heading = "Disturbances", value_name = "DURATION")]
    fail_every: Option<Millis>,
    /// How long a repair takes, such as 20m..2h [default: a twentieth of --fail-every, give or take half]
    #[arg(long, help_heading = "Disturbances", value_name = "DURATION")]
    repair: Option<Range>,
    /// A machine that fails says when it will be back
    #[arg(long, help_heading = "Disturbances")]
    stated: bool,

    /// Leave the start of the run out of the measures
    #[arg(long, value_name = "DURATION")]
    warm_up: Option<Millis>,
    /// Stop after this much plant time, whatever is left to do
    #[arg(long, value_name = "DURATION")]
    until: Option<Millis>,
}

fn set<T: Copy>(setting: &mut T, flag: Option<T>) {
    *setting = flag.unwrap_or(*setting);
}

impl Flags {
    pub fn apply(&self, settings: &mut Settings) -> Result<(), Failure> {
        set(&mut settings.warm_up, self.warm_up);
        settings.until = self.until.or(settings.until);
        set(&mut settings.notice, self.notice);
        set(&mut settings.durations.within, self.within);
        set(&mut settings.durations.noise, self.noise);
        self.apply_to_arrivals(settings);
        self.apply_to_job_shop(settings)?;
        self.apply_to_failures(settings)
    }

    fn apply_to_arrivals(&self, settings: &mut Settings) {
        let has_only_deliveries = settings.has_only_deliveries() && self.load.is_none() && self.due_factor.is_none();
        if let Some(deliveries) = settings.deliveries.as_mut().filter(|_| has_only_deliveries) {
            deliveries.count = self.count.or(deliveries.count);
            return set(&mut deliveries.every, self.every);
        }
        let arrivals = settings.arrivals.get_or_insert_default();
        set(&mut arrivals.count, self.count);
        set(&mut arrivals.due_factor, self.due_factor);
        if self.load.is_some() || self.every.is_some() {
            (arrivals.load, arrivals.every) = (self.load, self.every);
        }
    }

    fn apply_to_job_shop(&self, settings: &mut Settings) -> Result<(), Failure> {
        if let Some(generator) = self.generate {
            settings.job_shop.get_or_insert_default().flow = matches!(generator, Generator::FlowShop);
        }
        if let Some(job_shop) = &mut settings.job_shop {
            if job_shop.flow && self.operations.is_some() {
                return Err(Failure::bad_input(
                    "--operations: a flow shop's orders have one on each of its --machines",
                ));
            }
            set(&mut job_shop.machines, self.machines);
            set(&mut job_shop.operations, self.operations);
            set(&mut job_shop.flexibility, self.flexibility);
        } else if self.machines.is_some() || self.operations.is_some() || self.flexibility.is_some() {
            return Err(Failure::bad_input("--machines, --operations and --flexibility need --generate job-shop"));
        }
        Ok(())
    }

    fn apply_to_failures(&self, settings: &mut Settings) -> Result<(), Failure> {
        if let Some(every) = self.fail_every {
            let repair = Range { low: every.0 / 40, high: every.0 * 3 / 40 };
            settings
                .failures
                .get_or_insert(Failures { every, repair, exponential: false, stated: false, machines: None })
                .every = every;
        }
        if let Some(failures) = &mut settings.failures {
            set(&mut failures.repair, self.repair);
            failures.stated |= self.stated;
        } else if self.repair.is_some() || self.stated {
            return Err(Failure::bad_input("--repair and --stated need --fail-every"));
        }
        Ok(())
    }
}
