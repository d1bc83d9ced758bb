//! The fields of changes, counts and links.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use super::{Fields, bad, name, number, required_name};
use crate::model::{
    Code, Comeback, Counts, LotCounts, Name, Rejection, Update, When, WorkName, check_name, limits, shorten,
};

pub(super) fn unless_null(raw: Option<&RawValue>) -> Option<&RawValue> {
    raw.filter(|raw| raw.get() != "null")
}

fn count(field: &str, raw: Option<&RawValue>) -> Result<Option<u32>, Rejection> {
    match number(field, unless_null(raw))? {
        Some(pieces) if pieces.fract() != 0.0 || !(0.0..=f64::from(limits::QUANTITY)).contains(&pieces) => {
            Err(bad(field, format!("a whole number from 0 to {} is needed", limits::QUANTITY)))
        }
        pieces => Ok(pieces.map(|pieces| pieces as u32)),
    }
}

/// One item may stand for a list of it.
fn items<'a>(field: &str, raw: &'a RawValue, most: usize) -> Result<Vec<&'a RawValue>, Rejection> {
    let items: Vec<&RawValue> = serde_json::from_str(raw.get()).unwrap_or_else(|_| vec![raw]);
    match items.len() > most {
        true => Err(Code::TooLarge.because(format!("`{field}` has {} entries; the limit is {most}", items.len()))),
        false => Ok(items),
    }
}

impl Fields<'_> {
    fn new_date(&self, field: &str, raw: Option<&RawValue>) -> Result<Option<Option<When>>, Rejection> {
        raw.map(|raw| self.date(field, unless_null(Some(raw)))).transpose()
    }

    pub(super) fn done(&self) -> Result<BTreeMap<Name, u32>, Rejection> {
        let form = || bad("done", r#"pieces by operation are needed, as in {"10": 200, "20": 80}"#);
        let Some(raw) = self.done else { return Ok(BTreeMap::new()) };
        let listed: BTreeMap<String, &RawValue> = serde_json::from_str(raw.get()).map_err(|_| form())?;
        let entry = |(id, raw): (String, &RawValue)| {
            check_name("operation id", &id).map_err(|cause| bad("done", cause))?;
            Ok(count(&format!("done.{}", shorten(&id)), Some(raw))?.map(|pieces| (Name::from(id), pieces)))
        };
        listed.into_iter().filter_map(|it| entry(it).transpose()).collect()
    }

    pub(super) fn after(&self) -> Result<Option<Vec<Name>>, Rejection> {
        let names =
            |raw| items("after", raw, limits::LINKS)?.into_iter().map(|it| required_name("after", Some(it))).collect();
        self.after.map(names).transpose()
    }

    pub(super) fn update(&self) -> Result<Box<Update>, Rejection> {
        Ok(Box::new(Update {
            order: required_name("order", self.order)?,
            due: self.new_date("due", self.due)?,
            deadline: self.new_date("deadline", self.deadline)?,
            priority: self.priority()?,
            quantity: self.quantity()?,
            release_at: self.date("release_at", self.release_at)?,
            operations: self.operations()?,
            done: self.done()?,
            after: self.after()?,
        }))
    }

    pub(super) fn counts(&self) -> Result<Counts, Rejection> {
        let rework = count("rework", self.rework)?;
        let rework_from = name("rework_from", self.rework_from)?;
        if rework_from.is_some() && rework.is_none() {
            return Err(bad("rework", "`rework_from` needs the number of pieces that go back"));
        }
        Ok(Counts { good: count("good", self.good)?, scrap: count("scrap", self.scrap)?, rework, rework_from })
    }

    fn piece(&self) -> Result<Option<usize>, Rejection> {
        Ok(count("piece", self.piece)?.map(|piece| piece as usize))
    }

    pub(super) fn work_name(&self) -> Result<WorkName, Rejection> {
        let (order, operation) = (required_name("order", self.order)?, required_name("operation", self.operation)?);
        Ok(WorkName { order, operation, piece: self.piece()? })
    }

    pub(super) fn comeback(&self) -> Result<Box<Comeback>, Rejection> {
        Ok(Box::new(Comeback { work: self.work_name()?, counts: self.counts()? }))
    }

    pub(super) fn lot_counts(&self) -> Result<LotCounts, Rejection> {
        let (order, operation) = (required_name("order", self.order)?, name("operation", self.operation)?);
        Ok(LotCounts { order, operation, piece: self.piece()?, counts: self.counts()? })
    }

    pub(super) fn lots<T>(&self, read: impl Fn(&Fields<'_>) -> Result<T, Rejection>) -> Result<Vec<T>, Rejection> {
        let lots = self.lots.map(|raw| items("lots", raw, limits::LOTS)).transpose()?.unwrap_or_default();
        let inside = |it: Rejection| Rejection { message: format!("`lots`: {}", it.message), ..it };
        lots.into_iter().map(|raw| Fields::of(raw).and_then(|fields| read(&fields)).map_err(inside)).collect()
    }
}
