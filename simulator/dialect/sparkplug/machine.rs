//! One machine's metrics, and what is written to them.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::payload::{Datum, Metric};
use crate::dialect::speaker::{Air, Sheet, as_text};
use crate::wire::{News, Notice};

const ID: &str = "{assignment}";

#[derive(Deserialize)]
pub struct Keys {
    pub group: String,
    pub node: String,
    pub device: Option<String>,
    job: String,
    finished: Option<String>,
    counter: Option<String>,
    counter_mark: Option<String>,
    pub refused: Option<String>,
    state: Option<String>,
    #[serde(default)]
    states: BTreeMap<String, String>,
    death: String,
    write: BTreeMap<String, String>,
}

struct Tag {
    alias: u64,
    value: Datum,
    is_news: bool,
}

pub struct Machine {
    pub id: String,
    pub member: usize,
    pub keys: Keys,
    tags: BTreeMap<String, Tag>,
    is_down: bool,
    count: u64,
    /// An id that has been written, and that it has yet to act on.
    written: Option<String>,
    taken: Option<String>,
}

impl Keys {
    fn state_meaning(&self, meaning: &str) -> Option<String> {
        let (value, _) = self.states.iter().rfind(|(_, it)| *it == meaning).filter(|_| self.state.is_some())?;
        let mut unlisted = (1..=self.states.len()).map(|it| it.to_string()).filter(|it| !self.states.contains_key(it));
        if value == "*" { unlisted.next() } else { Some(value.clone()) }
    }
}

impl Machine {
    /// `aliases` counts those of the node, among which each must be unique.
    pub fn new(id: String, member: usize, keys: Keys, aliases: &mut u64) -> Machine {
        let texts = [&keys.finished, &keys.refused].into_iter().flatten().chain([&keys.job]).chain(keys.write.keys());
        let counts = [&keys.counter, &keys.counter_mark].into_iter().flatten().map(|name| (name, Datum::Count(0)));
        let state = keys.state.as_ref().zip(keys.state_meaning("ready").map(Datum::Text));
        let mut tags = BTreeMap::new();
        for (name, value) in texts.map(|name| (name, Datum::Text(String::new()))).chain(counts).chain(state) {
            *aliases += 1;
            tags.insert(name.clone(), Tag { alias: *aliases, value, is_news: false });
        }
        Machine { id, member, keys, tags, is_down: false, count: 0, written: None, taken: None }
    }

    /// With no state for it, a breakdown shows as a death.
    pub fn is_dead(&self) -> bool {
        self.is_down && self.keys.state_meaning("down").is_none()
    }

    pub fn death_means_down(&self) -> bool {
        self.keys.death == "down"
    }

    pub fn birth(&mut self) -> Vec<Metric> {
        self.tags.values_mut().for_each(|tag| tag.is_news = false);
        self.tags.iter().map(|(name, tag)| Metric::declared(name, Some(tag.alias), tag.value.clone())).collect()
    }

    pub fn take_news(&mut self) -> Vec<Metric> {
        let news = self.tags.values_mut().filter_map(|tag| std::mem::take(&mut tag.is_news).then_some(tag));
        news.map(|tag| Metric { alias: Some(tag.alias), value: Some(tag.value.clone()), ..Metric::default() }).collect()
    }

    pub fn note(&mut self, news: &News) {
        let text = |text: &str| Datum::Text(text.into());
        match news {
            News::Started(_) | News::Departed(_) | News::Window(_) => {}
            News::Finished(id) | News::Counted(id, _) => {
                self.count += 1;
                self.set(self.keys.counter.clone(), Datum::Count(self.count));
                self.set(self.keys.finished.clone(), text(id));
                if self.keys.finished.is_some() {
                    self.clear_job();
                }
            }
            News::Refused(id) => {
                self.set(self.keys.refused.clone(), text(id));
                self.clear_job();
            }
            News::Ready => self.set_down(false),
            News::Down { .. } => {
                self.set_down(true);
                self.clear_job();
            }
        }
    }

    pub fn write(&mut self, metrics: &[Metric]) -> Result<(), String> {
        if self.is_down {
            return Ok(());
        }
        for metric in metrics {
            let declared = self.tags.iter().find(|(_, tag)| Some(tag.alias) == metric.alias);
            let (name, tag) = declared.ok_or("writes a metric by no alias of the birth")?;
            let value = metric.value.clone().filter(|value| value.datatype() == tag.value.datatype());
            let value = value.ok_or_else(|| format!("gives `{name}` a value of another datatype"))?;
            let name = name.clone();
            match (self.keys.write.get(&name).map(String::as_str), &value) {
                (Some(ID), Datum::Text(id)) if id.is_empty() => self.clear_job(),
                (Some(ID), Datum::Text(id)) if self.taken.as_ref() == Some(id) => continue,
                (Some(ID), Datum::Text(id)) => self.written = Some(id.clone()),
                (None, _) if self.keys.counter_mark.as_ref() != Some(&name) => {
                    return Err(format!("writes `{name}`, which is only to be read"));
                }
                _ => {}
            }
            self.set(Some(name), value);
        }
        Ok(())
    }

    /// Starts the work whose id has been written, if the other metrics say the same as the id.
    pub fn review(&mut self, sheet: &Sheet, air: &mut Air) -> Result<(), String> {
        let Some(id) = self.written.take_if(|id| sheet.names(id)) else { return Ok(()) };
        for (name, template) in &self.keys.write {
            let wanted = fill(template, sheet);
            if !matches!(self.tags.get(name), Some(Tag { value: Datum::Text(text), .. }) if *text == wanted) {
                return Err(format!("`{}` got `{id}`, but `{name}` is not `{wanted}`", self.id));
            }
        }
        self.set(Some(self.keys.job.clone()), Datum::Text(id.clone()));
        self.taken = Some(id);
        air.notices.push(Notice::Assignment { machine: self.id.clone(), assignment: sheet.assignment.clone() });
        Ok(())
    }

    fn set_down(&mut self, is_down: bool) {
        self.is_down = is_down;
        if let Some(state) = self.keys.state_meaning(if is_down { "down" } else { "ready" }) {
            self.set(self.keys.state.clone(), Datum::Text(state));
        }
    }

    fn clear_job(&mut self) {
        self.written = None;
        self.set(Some(self.keys.job.clone()), Datum::Text(String::new()));
    }

    fn set(&mut self, name: Option<String>, value: Datum) {
        if let Some(tag) = name.and_then(|name| self.tags.get_mut(&name)).filter(|tag| tag.value != value) {
            (tag.value, tag.is_news) = (value, true);
        }
    }
}

fn fill(template: &str, sheet: &Sheet) -> String {
    let mut pieces = template.split('{');
    let mut filled = pieces.next().unwrap_or_default().to_owned();
    for (name, after) in pieces.filter_map(|piece| piece.split_once('}')) {
        match (name, sheet.fields.get(name)) {
            ("piece", None) => filled += "1",
            ("done", None) => filled += "0",
            (_, field) => filled += &field.map(as_text).unwrap_or_default(),
        }
        filled += after;
    }
    filled
}
