//! The files and flags that say what to simulate.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use dispatchd::{Plant, Recording};

use super::flags::Flags;
use crate::failure::Failure;
use crate::output::warn;
use crate::plant_file;
use crate::scenario::settings::Settings;
use crate::scenario::{Recipe, Recorded, Scenario, Source, orders};
use crate::shop::Shop;

pub const OBJECTIVES: [&str; 5] = ["makespan", "tardiness", "flow-time", "cost", "idle-time"];

#[derive(clap::Args, Default)]
pub struct Inputs {
    /// The plant file
    #[arg(value_name = "PLANT.toml")]
    plant: Option<PathBuf>,
    /// Arrivals, noise and breakdowns
    #[arg(long, value_name = "SCENARIO.toml")]
    scenario: Option<PathBuf>,
    /// These orders, in place of random arrivals
    #[arg(long, value_name = "ORDERS.json")]
    orders: Option<PathBuf>,
    /// The arrivals, cancels, durations and breakdowns of a journal or a traffic log
    #[arg(long, value_name = "STATE-DIR|LOG", conflicts_with = "orders")]
    recording: Option<PathBuf>,
    /// In place of the plant file's
    #[arg(long, value_parser = OBJECTIVES)]
    objective: Option<String>,
    /// The seed of all random numbers
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,
    #[command(flatten)]
    flags: Flags,
}

pub struct Experiment {
    recipe: Recipe,
    /// The plant to play a journal in, where that is not the journal's own.
    other_shop: Option<Arc<Shop>>,
}

impl Experiment {
    pub fn shop(&self) -> &Arc<Shop> {
        self.other_shop.as_ref().unwrap_or(&self.recipe.shop)
    }

    pub fn scenario(&self, seed: u64) -> Result<Scenario, Failure> {
        let scenario = self.recipe.scenario(seed)?;
        match &self.other_shop {
            Some(shop) => scenario.moved_to(shop).map_err(Failure::BadInput),
            None => Ok(scenario),
        }
    }
}

impl Inputs {
    pub fn of_files(plant: PathBuf, scenario: Option<PathBuf>, orders: Option<PathBuf>) -> Inputs {
        Inputs { plant: Some(plant), scenario, orders, ..Inputs::default() }
    }

    pub fn load(&self) -> Result<Experiment, Failure> {
        let mut settings = self.settings()?;
        let (shop, other_shop, recording) = self.shops(&settings)?;
        let source = match (&self.orders, recording.zip(self.recording.as_ref())) {
            (Some(path), _) => {
                let (orders, start) = orders::read(path, &shop)?;
                settings.start = start.or(settings.start);
                Source::Listed(orders)
            }
            (None, Some((recording, path))) => Source::Recorded(recorded(&recording, path, &shop)?),
            (None, None) => Source::Arrivals,
        };
        let recipe = Recipe::new(shop, settings, source).map_err(|failure| match &self.scenario {
            Some(path) => failure.within(path.display()),
            None => failure,
        })?;
        Ok(Experiment { recipe, other_shop })
    }

    /// The plant that a run would be played in.
    pub fn shop(&self) -> Result<Arc<Shop>, Failure> {
        self.shops(&self.settings()?).map(|(shop, other_shop, _)| other_shop.unwrap_or(shop))
    }

    pub fn read_shop(&self, path: &Path) -> Result<Arc<Shop>, Failure> {
        self.shop_of(Plant::read(path).map_err(Failure::bad_input)?)
    }

    fn settings(&self) -> Result<Settings, Failure> {
        let mut settings = self.scenario.as_deref().map(Settings::read).transpose()?.unwrap_or_default();
        self.flags.apply(&mut settings)?;
        Ok(settings)
    }

    fn shops(&self, settings: &Settings) -> Result<Shops, Failure> {
        let recording = self.recording.as_deref().map(Recording::read).transpose().map_err(Failure::bad_input)?;
        let given = self.plant.as_deref().map(|path| self.read_shop(path)).transpose()?;
        let (shop, other_shop) = match (&settings.job_shop, recording.as_ref().and_then(Recording::plant), given) {
            (Some(job_shop), None, None) => (self.shop_of(job_shop.plant()?)?, None),
            (Some(_), _, _) => {
                return Err(Failure::bad_input("the scenario's [job_shop] makes its own plant; name no other"));
            }
            (None, Some(recorded), given) => (self.shop_of(recorded.clone())?, given),
            (None, None, Some(given)) => (given, None),
            (None, None, None) if recording.is_some() => {
                return Err(Failure::bad_input("a traffic log does not describe its plant; name the plant file too"));
            }
            (None, None, None) => {
                return Err(Failure::bad_input("name a plant file, --generate job-shop or --recording"));
            }
        };
        Ok((shop, other_shop, recording))
    }

    fn shop_of(&self, plant: Plant) -> Result<Arc<Shop>, Failure> {
        match &self.objective {
            Some(objective) => Shop::new(plant_file::with_objective(&plant, objective)?),
            None => Shop::new(plant),
        }
    }
}

/// The plant that the scenario describes, the one to play it in if that differs, and the recording.
type Shops = (Arc<Shop>, Option<Arc<Shop>>, Option<Recording>);

fn recorded(recording: &Recording, path: &Path, shop: &Shop) -> Result<Recorded, Failure> {
    let recorded = Recorded::new(recording.messages(), shop);
    if let Some(first) = recorded.skipped.first() {
        warn(&format!("warning: {}: {} events left out, the first on {first}", path.display(), recorded.skipped.len()));
    }
    if recorded.orders.is_empty() {
        return Err(Failure::bad_input("no order is released in this recording").within(path.display()));
    }
    Ok(recorded)
}
