//! The metrics that a birth has declared, with their current values.

use std::collections::BTreeMap;

use super::datatype::Datatype;
use super::payload::Metric;
use crate::model::buses::sparkplug::{DeviceSpec, ID_TEMPLATE};
use crate::model::{shorten, unknown};

struct Level {
    datatype: Datatype,
    alias: Option<u64>,
    value: Option<String>,
}

/// Only the metrics that one machine uses are kept.
pub(super) struct Levels {
    by_name: BTreeMap<String, Level>,
    /// None for a metric that is declared but not used.
    names: BTreeMap<u64, Option<String>>,
}

/// The data belongs to a birth that we have not seen.
pub(super) struct Undeclared;

impl Levels {
    /// Fails if the birth does not fit the plant file.
    pub fn declared(birth: &[Metric], spec: &DeviceSpec) -> Result<Levels, String> {
        let written =
            spec.write.iter().map(|(name, text)| (if &**text == ID_TEMPLATE { "job" } else { "write" }, name));
        let mut by_name = BTreeMap::new();
        for (key, name) in spec.read_metrics().chain(written) {
            let metric = birth.iter().find(|metric| metric.name() == &**name);
            let metric = metric.ok_or_else(|| unknown("metric", name, birth.iter().map(Metric::name)))?;
            let datatype = Datatype(metric.datatype());
            let (fits, wanted) = match key {
                "job" | "finished" | "refused" => (datatype.is_text(), "a String, as it holds an assignment's id"),
                "counter" | "counter_mark" | "good" | "good_mark" | "scrap" | "scrap_mark" => {
                    (datatype.is_number(), "a number")
                }
                _ => (datatype.is_scalar(), "a number, a Boolean or a String"),
            };
            if !fits {
                return Err(format!("the metric `{name}` has datatype {}, but must be {wanted}", datatype.0));
            }
            by_name.insert(name.to_string(), Level { datatype, alias: metric.alias, value: None });
        }
        let used = |name: &str| by_name.contains_key(name).then(|| name.to_owned());
        let names = birth.iter().filter_map(|metric| Some((metric.alias?, used(metric.name())))).collect();
        let mut levels = Levels { by_name, names };
        levels.update(birth).map_err(|Undeclared| "a metric has neither a name nor an alias")?;
        Ok(levels)
    }

    pub fn update(&mut self, metrics: &[Metric]) -> Result<(), Undeclared> {
        for metric in metrics.iter().filter(|metric| !metric.is_historical()) {
            let name = match metric.name() {
                "" => metric.alias.and_then(|alias| self.names.get(&alias)).ok_or(Undeclared)?.as_deref(),
                name => Some(name),
            };
            if let Some(level) = name.and_then(|name| self.by_name.get_mut(name)) {
                let value = metric.value.as_ref().filter(|_| !metric.is_null());
                level.value = value.map(|value| level.datatype.read(value));
            }
        }
        Ok(())
    }

    /// None while it is null.
    pub fn value(&self, name: &str) -> Option<&str> {
        self.by_name.get(name)?.value.as_deref()
    }

    /// None if it is null, or has been reset. It may have overflowed by up to `most`.
    pub fn rise(&self, counter: &str, from: Option<&str>, most: u64) -> Option<u64> {
        self.by_name.get(counter)?.datatype.rise(from?, self.value(counter)?, most)
    }

    /// A job's pieces: the metric's value, or its rise if it has a mark.
    pub fn pieces(&self, metric: &str, mark: Option<&str>, most: u64) -> Option<u64> {
        match mark {
            Some(mark) => self.rise(metric, self.value(mark), most),
            None => self.rise(metric, Some("0"), 0),
        }
    }

    /// The specification wants the alias alone where there is one. Some clients crash without the datatype.
    pub fn write(&self, name: &str, text: &str) -> Result<Metric, String> {
        let misfit = || format!("`{}` does not fit the datatype of the metric `{name}`", shorten(text));
        let level = self.by_name.get(name).ok_or_else(misfit)?;
        Ok(Metric {
            name: level.alias.is_none().then(|| name.to_owned()),
            alias: level.alias,
            datatype: Some(level.datatype.0),
            value: Some(level.datatype.write(text).ok_or_else(misfit)?),
            ..Metric::default()
        })
    }
}
