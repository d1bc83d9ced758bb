//! The day, shift or other stretch of time that a report is about.

use serde::Deserialize;

use crate::model::{Plant, Time, When};

#[derive(Clone, Copy, Debug, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Shift {
    /// The one that has begun last
    Current,
    /// The one that has ended last
    Last,
}

#[derive(Clone, Debug, Default, Deserialize, clap::Args)]
pub(crate) struct Period {
    /// A date, a date and time, or how long ago, as in 8h [default: the start of the day]
    #[arg(long, value_name = "WHEN", value_parser = When::parse)]
    since: Option<When>,
    /// The same, where a date means its end [default: now]
    #[arg(long, value_name = "WHEN", value_parser = When::parse)]
    until: Option<When>,
    /// A shift of the calendar that most machines have
    #[arg(long, value_enum, conflicts_with_all = ["since", "until"])]
    shift: Option<Shift>,
}

impl Period {
    pub fn resolve(&self, plant: &Plant, now: Time) -> Result<(Time, Time), String> {
        if let Some(shift) = self.shift {
            let mut shifts = plant.usual_hours.iter().flat_map(|hours| hours.shifts_until(now));
            let found = shifts.rfind(|&(_, until)| matches!(shift, Shift::Current) || until <= now);
            return found.ok_or_else(|| "most machines have had no shift for a month; name `since` and `until`".into());
        }
        let zone = plant.clock_zone();
        let instant = |when: When| match when.placed(Some(&zone))? {
            When::After(ago) => Ok::<_, String>(now - ago),
            placed => Ok(placed.resolve(now)),
        };
        let until = self.until.map_or(Ok(now), instant)?;
        let last_day = When::Plain(Time(until.0.saturating_sub(1)).on_clocks_of(&zone).date(), None);
        let since = instant(self.since.unwrap_or(last_day).as_beginning())?;
        match since <= until {
            true => Ok((since, until)),
            false => Err(format!("the period would end at {until}, before it begins at {since}")),
        }
    }
}
