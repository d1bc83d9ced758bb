//! The simulator's own reading of a routing.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::time::{Millis, Range, When};

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum OverBreaks {
    Pause,
    Fit,
}

/// What an operation's time is that of.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Per {
    Piece,
    Lot,
}

/// How many pieces move together.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(try_from = "Value", into = "Value")]
pub enum LotSize {
    Pieces(usize),
    Order,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Operation {
    pub id: String,
    /// By machine or work centre.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub on: BTreeMap<String, Range>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub per: Option<Per>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub after: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub family: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub setup: Option<Millis>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub return_time: Option<Millis>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub after_start: Vec<String>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub needs: BTreeMap<String, f64>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub setup_needs: BTreeMap<String, f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub over_breaks: Option<OverBreaks>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wait: Option<Millis>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub outside: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub within: Option<Millis>,
    /// As it is read. An order turns it into `material_at`.
    #[serde(skip_serializing)]
    pub release_at: Option<When>,
    /// When its material comes, in plant time.
    #[serde(skip)]
    pub material_at: Option<i64>,
}

/// That of a delivery is empty.
#[derive(Debug, Default)]
pub struct Routing {
    pub operations: Vec<Operation>,
    /// For each operation, the positions of those that must finish first.
    pub predecessors: Vec<Vec<usize>>,
    /// The same for those that must have started.
    pub leaders: Vec<Vec<usize>>,
    /// For each operation, those that have it among their predecessors or leaders.
    pub dependants: Vec<Vec<usize>>,
    pub has_leaders: bool,
    pub has_waits: bool,
    has_branches: bool,
    positions: HashMap<String, usize>,
}

impl TryFrom<Value> for LotSize {
    type Error = &'static str;

    fn try_from(written: Value) -> Result<LotSize, &'static str> {
        match written.as_u64().or_else(|| written.as_str()?.trim().parse().ok()) {
            Some(pieces @ 1..) => Ok(LotSize::Pieces(pieces as usize)),
            _ if written == "order" => Ok(LotSize::Order),
            _ => Err("`lot` is a number of pieces or \"order\""),
        }
    }
}

impl From<LotSize> for Value {
    fn from(size: LotSize) -> Value {
        match size {
            LotSize::Pieces(pieces) => pieces.into(),
            LotSize::Order => "order".into(),
        }
    }
}

impl LotSize {
    /// The most pieces in one lot.
    pub fn most(self) -> usize {
        match self {
            LotSize::Pieces(pieces) => pieces,
            LotSize::Order => usize::MAX,
        }
    }

    /// The sizes of the lots that so many pieces make.
    pub fn split(self, pieces: usize) -> impl Iterator<Item = usize> {
        (0..pieces.div_ceil(self.most())).map(move |lot| self.most().min(pieces - lot * self.most()))
    }
}

impl Operation {
    /// How many times a lot of this size takes the time in `on`.
    pub fn repeats(&self, pieces: usize) -> usize {
        if self.per == Some(Per::Lot) { 1 } else { pieces }
    }

    pub fn setup_time(&self) -> i64 {
        self.setup.unwrap_or_default().0
    }

    /// Resources and skills, each with its amount. One that is needed for both the work and the setup comes twice.
    pub fn demands(&self, is_in_setup: bool) -> impl Iterator<Item = (&str, f64)> + Clone {
        let all = self.needs.iter().chain(self.setup_needs.iter().filter(move |_| is_in_setup));
        all.filter(|&(_, &amount)| amount > 0.0).map(|(id, &amount)| (id.as_str(), amount))
    }
}

impl Routing {
    pub fn new(operations: Vec<Operation>) -> Result<Arc<Routing>, String> {
        let positions: HashMap<_, _> = operations.iter().enumerate().map(|(step, it)| (it.id.clone(), step)).collect();
        let position = |id: &String| {
            positions.get(id).copied().ok_or_else(|| format!("it waits for the unknown operation `{id}`"))
        };
        let predecessors = operations.iter().enumerate().map(|(index, operation)| match &operation.after {
            Some(ids) => ids.iter().map(position).collect(),
            None => Ok(index.checked_sub(1).filter(|_| operation.after_start.is_empty()).into_iter().collect()),
        });
        let leaders = operations.iter().map(|operation| operation.after_start.iter().map(position).collect());
        let predecessors: Vec<Vec<usize>> = predecessors.collect::<Result<_, _>>()?;
        let leaders: Vec<Vec<usize>> = leaders.collect::<Result<_, _>>()?;
        let mut dependants = vec![Vec::new(); operations.len()];
        for step in 0..operations.len() {
            predecessors[step].iter().chain(&leaders[step]).for_each(|&earlier| dependants[earlier].push(step));
        }
        dependants.iter_mut().for_each(Vec::dedup);
        let routing = Routing {
            has_leaders: leaders.iter().any(|leaders| !leaders.is_empty()),
            has_waits: operations.iter().any(|operation| operation.wait.is_some()),
            has_branches: predecessors.iter().enumerate().any(|(step, it)| it != step.checked_sub(1).as_slice()),
            predecessors,
            leaders,
            dependants,
            positions,
            operations,
        };
        if routing.operations.is_empty() || routing.has_cycle() {
            return Err("its operations are missing or wait for each other in a cycle".into());
        }
        Ok(Arc::new(routing))
    }

    fn has_cycle(&self) -> bool {
        let mut reached = vec![false; self.operations.len()];
        loop {
            let mut grew = false;
            for index in 0..reached.len() {
                if !reached[index] && self.awaited(index).all(|earlier| reached[earlier]) {
                    (reached[index], grew) = (true, true);
                }
            }
            if !grew {
                return reached.contains(&false);
            }
        }
    }

    /// A step's predecessors and leaders.
    pub fn awaited(&self, step: usize) -> impl Iterator<Item = usize> {
        self.predecessors[step].iter().chain(&self.leaders[step]).copied()
    }

    /// Whether each operation waits for the end of the one before it, and for no other.
    pub fn is_chain(&self) -> bool {
        !self.has_leaders && !self.has_branches
    }

    pub fn successors(&self, step: usize) -> impl Iterator<Item = usize> {
        self.dependants[step].iter().copied().filter(move |&next| self.predecessors[next].contains(&step))
    }

    pub fn position(&self, id: &str) -> Option<usize> {
        self.positions.get(id).copied()
    }

    /// The expected work of an order, each operation on its fastest machine and with one setup, and its waits.
    pub fn work_content(&self, pieces: usize, lots: usize) -> f64 {
        let content = |operation: &Operation| {
            let fastest = operation.on.values().map(|range| range.at(0.5)).reduce(f64::min).unwrap_or(0.0);
            let repeats = if operation.per == Some(Per::Lot) { lots } else { pieces };
            fastest * repeats as f64 + (operation.setup_time() + operation.wait.unwrap_or_default().0) as f64
        };
        self.operations.iter().map(content).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cycle_is_refused() {
        let operations = r#"[{"id": "a", "on": {}, "after": ["b"]}, {"id": "b", "on": {}}]"#;
        assert!(Routing::new(serde_json::from_str(operations).unwrap()).unwrap_err().contains("cycle"));
    }

    #[test]
    fn the_last_lot_takes_what_is_left() {
        assert_eq!(Vec::from_iter(LotSize::Pieces(100).split(250)), [100, 100, 50]);
        assert_eq!(Vec::from_iter(LotSize::Order.split(250)), [250]);
    }
}
