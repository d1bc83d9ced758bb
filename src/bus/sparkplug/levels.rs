//! The metrics that a birth has declared, with their current values.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::datatype::Datatype;
use super::payload::{Metric, Template};
use crate::model::buses::sparkplug::{DeviceSpec, ID_TEMPLATE};
use crate::model::{shorten, unknown};

struct Level {
    datatype: Datatype,
    alias: Option<u64>,
    /// Its name within its instance.
    member: String,
    /// The instances of templates that it lies in, from the outermost on, as a write has to name them.
    instances: Vec<Metric>,
    is_read: bool,
    value: Option<String>,
    has_bad_quality: bool,
}

/// A metric of a birth, which may be a member of a template's instance.
struct Declared<'a> {
    /// As in `Press/Job`.
    path: String,
    metric: &'a Metric,
    instances: Vec<&'a Metric>,
}

/// Decoding bounds the depth.
fn declare<'a>(metrics: &'a [Metric], prefix: &str, instances: &[&'a Metric], all: &mut Vec<Declared<'a>>) {
    for metric in metrics {
        let path = format!("{prefix}{}", metric.name());
        if let Some(template) = metric.template.as_ref().filter(|it| !it.is_definition()) {
            declare(&template.metrics, &format!("{path}/"), &[instances, &[metric]].concat(), all);
        }
        all.push(Declared { path, metric, instances: instances.to_vec() });
    }
}

/// The specification wants the alias alone where there is one. Some clients crash without the datatype.
fn addressed(name: &str, alias: Option<u64>, datatype: u32) -> Metric {
    Metric { name: alias.is_none().then(|| name.to_owned()), alias, datatype: Some(datatype), ..Metric::default() }
}

fn without_members(instance: &Metric) -> Metric {
    let template_ref = instance.template.as_ref().and_then(|it| it.template_ref.clone());
    let template = Template { metrics: Vec::new(), template_ref, is_definition: Some(false) };
    Metric { template: Some(template), ..addressed(instance.name(), instance.alias, instance.datatype()) }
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
        let (mut by_name, mut all) = (BTreeMap::new(), Vec::new());
        declare(birth, "", &[], &mut all);
        for (key, name) in spec.read_metrics().chain(written) {
            let missing = || unknown("metric", name, all.iter().map(|it| &*it.path));
            let Declared { metric, instances, .. } = all.iter().find(|it| it.path == **name).ok_or_else(missing)?;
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
            let level = Level {
                datatype,
                alias: metric.alias,
                member: metric.name().into(),
                instances: instances.iter().map(|it| without_members(it)).collect(),
                is_read: spec.read_metrics().any(|(_, read)| read == name),
                value: None,
                has_bad_quality: false,
            };
            by_name.insert(name.to_string(), level);
        }
        let is_used = |it: &Declared<'_>| it.metric.template.is_some() || by_name.contains_key(&it.path);
        let names =
            all.iter().filter_map(|it| Some((it.metric.alias?, is_used(it).then(|| it.path.clone())))).collect();
        let mut levels = Levels { by_name, names };
        levels.update(birth).map_err(|Undeclared| "a metric has neither a name nor an alias")?;
        Ok(levels)
    }

    pub fn update(&mut self, metrics: &[Metric]) -> Result<(), Undeclared> {
        self.update_members(metrics, "", false)
    }

    fn update_members(&mut self, metrics: &[Metric], prefix: &str, is_instance_bad: bool) -> Result<(), Undeclared> {
        for metric in metrics.iter().filter(|metric| !metric.is_historical()) {
            let path = match metric.name() {
                "" => metric.alias.and_then(|alias| self.names.get(&alias)).ok_or(Undeclared)?.clone().map(Cow::from),
                name if prefix.is_empty() => Some(name.into()),
                name => Some(format!("{prefix}{name}").into()),
            };
            let (Some(path), is_bad) = (path, is_instance_bad || metric.has_bad_quality()) else { continue };
            if let Some(template) = metric.template.as_ref().filter(|it| !it.is_definition()) {
                self.update_members(&template.metrics, &format!("{path}/"), is_bad)?;
            } else if let Some(level) = self.by_name.get_mut(&*path) {
                let value = metric.value.as_ref().filter(|_| !metric.is_null());
                (level.value, level.has_bad_quality) = (value.map(|value| level.datatype.read(value)), is_bad);
            }
        }
        Ok(())
    }

    /// A metric that is read, and whose quality is bad.
    pub fn in_doubt(&self) -> Option<&str> {
        self.by_name.iter().find(|(_, it)| it.is_read && it.has_bad_quality).map(|(name, _)| &**name)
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

    pub fn write(&self, name: &str, text: &str) -> Result<Metric, String> {
        let misfit = || format!("`{}` does not fit the datatype of the metric `{name}`", shorten(text));
        let level = self.by_name.get(name).ok_or_else(misfit)?;
        let value = Some(level.datatype.write(text).ok_or_else(misfit)?);
        let metric = Metric { value, ..addressed(&level.member, level.alias, level.datatype.0) };
        Ok(level.instances.iter().cloned().rfold(metric, |member, mut instance| {
            instance.template.get_or_insert_default().metrics.push(member);
            instance
        }))
    }
}
