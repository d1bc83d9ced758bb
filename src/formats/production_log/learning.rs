//! Learns alternative machines, duration intervals and shared routings from what orders went through.

use std::collections::{BTreeMap, BTreeSet};

use super::history::{Operation, Order};
use crate::model::{Interval, Name, OperationSpec, ProductSpec, Span};

/// Fewer orders than this say nothing about one machine's own pace.
const SAMPLES_FOR_PACE: usize = 3;
/// An activity as common as this, seen only once on some machine, was probably booked there by mistake.
const COMMON_ACTIVITY: usize = 20;
/// Wider differences in a log come from breaks and late bookings rather than from the work.
const WIDEST_SPREAD: f64 = 0.5;
const LARGEST_PACE_RATIO: f64 = 2.0;

/// Operations of one kind are comparable.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Kind<'a> {
    product: Option<&'a Name>,
    activity: &'a Name,
    machine: Option<&'a Name>,
}

impl<'a> Kind<'a> {
    fn of(order: &'a Order, operation: &'a Operation) -> Kind<'a> {
        // Step `20` of one unknown product has nothing to do with step `20` of another.
        let is_step_number = || {
            let word = operation.activity.trim_end_matches(|letter: char| !letter.is_alphabetic()).to_lowercase();
            ["", "o", "op", "ag", "step", "operation"].contains(&word.as_str())
        };
        let machine = operation.main_machine().filter(|_| order.product.is_none() && is_step_number());
        Kind { product: order.product.as_ref(), activity: &operation.activity, machine }
    }
}

#[derive(Default)]
struct Comparables<'a> {
    machines: BTreeSet<&'a Name>,
    /// How far the time for a piece varies, as a share of its middle.
    spread: f64,
    /// The median time for a piece on each machine that has done enough.
    paces: BTreeMap<&'a Name, f64>,
}

pub(super) struct Experience<'a>(BTreeMap<Kind<'a>, Comparables<'a>>);

impl<'a> Experience<'a> {
    pub fn of(orders: &'a [Order]) -> Experience<'a> {
        let mut uses: BTreeMap<(&Name, Option<&Name>), usize> = BTreeMap::new();
        let mut kinds: BTreeMap<Kind, Vec<(&Order, &Operation)>> = BTreeMap::new();
        for order in orders {
            for operation in &order.operations {
                for machine in operation.work_by_machine.keys().map(Some).chain([None]) {
                    *uses.entry((&operation.activity, machine)).or_default() += 1;
                }
                kinds.entry(Kind::of(order, operation)).or_default().push((order, operation));
            }
        }
        let learn = |(kind, seen): (Kind<'a>, Vec<(&'a Order, &'a Operation)>)| {
            let count = |machine| uses.get(&(kind.activity, machine)).copied().unwrap_or_default();
            let mut comparables = Comparables::of(&seen);
            comparables.machines.retain(|&machine| count(Some(machine)) > 1 || count(None) < COMMON_ACTIVITY);
            (kind, comparables)
        };
        Experience(kinds.into_iter().map(learn).collect())
    }

    /// An order's own routing. Each interval is centred on the logged time, so that the plant's load is the log's.
    pub fn routing(&self, order: &'a Order) -> Vec<OperationSpec> {
        let unknown = Comparables::default();
        let ways = |operation: &'a Operation| {
            let comparables = self.0.get(&Kind::of(order, operation)).unwrap_or(&unknown);
            let own_pace = operation.main_machine().and_then(|machine| comparables.paces.get(machine));
            let way = |machine: &Name| {
                let ratio = comparables.paces.get(machine).zip(own_pace).map_or(1.0, |(pace, own)| pace / own);
                let middle = operation.work().scaled(ratio.clamp(1.0 / LARGEST_PACE_RATIO, LARGEST_PACE_RATIO));
                (machine.clone(), around(middle, comparables.spread))
            };
            comparables.machines.iter().copied().chain(operation.work_by_machine.keys()).map(way).collect()
        };
        numbered(order, order.operations.iter().map(ways))
    }
}

impl<'a> Comparables<'a> {
    /// An order that came back to an activity is one sample: the parts of a lot say nothing about a piece.
    fn of(seen: &[(&'a Order, &'a Operation)]) -> Comparables<'a> {
        let mut by_machine: BTreeMap<&Name, Vec<f64>> = BTreeMap::new();
        for visits in seen.chunk_by(|(one, _), (next, _)| one.id == next.id) {
            let work: Span = visits.iter().map(|(_, operation)| operation.work()).sum();
            if let Some((order, longest)) = visits.iter().max_by_key(|(_, operation)| operation.work())
                && let Some(machine) = longest.main_machine().filter(|_| work > Span::ZERO)
            {
                by_machine.entry(machine).or_default().push(work.seconds() / order.quantity.unwrap_or(1.0));
            }
        }
        let mut all: Vec<f64> = by_machine.values().flatten().copied().collect();
        all.sort_by(f64::total_cmp);
        let spread = trimmed(&all, 4).map_or(0.0, |(low, high)| (high - low) / (high + low));
        by_machine.retain(|_, samples| samples.len() >= SAMPLES_FOR_PACE);
        let median = |(machine, mut samples): (&'a Name, Vec<f64>)| {
            samples.sort_by(f64::total_cmp);
            (machine, samples[(samples.len() - 1) / 2].midpoint(samples[samples.len() / 2]))
        };
        Comparables {
            machines: seen.iter().flat_map(|(_, operation)| operation.work_by_machine.keys()).collect(),
            spread: spread.min(WIDEST_SPREAD),
            paces: by_machine.into_iter().map(median).collect(),
        }
    }
}

/// The ends of sorted values, without the lowest and the highest `1 / parts` of them.
fn trimmed<T: Copy>(sorted: &[T], parts: usize) -> Option<(T, T)> {
    let kept = &sorted[sorted.len() / parts..sorted.len() - sorted.len() / parts];
    Some((*kept.first()?, *kept.last()?))
}

/// Rounded to what a person would write: minutes for long work, seconds for short.
fn around(middle: Span, spread: f64) -> Interval {
    let grain = [60_000, 1000].into_iter().find(|grain| middle.0 >= 30 * grain).unwrap_or(1);
    let bound = |factor| Span((middle.scaled(factor).0 + grain / 2) / grain * grain).min(Span::LONGEST);
    if spread == 0.0 {
        Interval::exactly(middle.min(Span::LONGEST))
    } else {
        Interval { low: bound(1.0 - spread), high: bound(1.0 + spread) }
    }
}

/// Names the operations after their activities, with a number from the second visit on.
fn numbered(order: &Order, ways: impl Iterator<Item = BTreeMap<Name, Interval>>) -> Vec<OperationSpec> {
    let activities: BTreeSet<&str> = order.operations.iter().map(|operation| &*operation.activity).collect();
    let mut visits: BTreeMap<&Name, usize> = BTreeMap::new();
    let mut specs = Vec::new();
    for (Operation { activity, .. }, on) in order.operations.iter().zip(ways) {
        let visit = visits.entry(activity).or_default();
        let id = loop {
            *visit += 1;
            match format!("{activity} ({visit})") {
                _ if *visit == 1 => break activity.clone(),
                id if !activities.contains(id.as_str()) => break id.into(),
                _ => {}
            }
        };
        specs.push(OperationSpec { id, on, ..OperationSpec::default() });
    }
    specs
}

/// The products of which most orders, and at least two, are lots of one size with one routing; and those orders.
pub(super) fn shared_routings(orders: &[Order]) -> Vec<(ProductSpec, Vec<&Order>)> {
    let mut by_product: BTreeMap<&Name, BTreeMap<_, Vec<&Order>>> = BTreeMap::new();
    for order in orders {
        if let Some(product) = &order.product {
            let activities: Vec<&Name> = order.operations.iter().map(|operation| &operation.activity).collect();
            let shape = (activities, order.quantity.map(f64::to_bits));
            by_product.entry(product).or_default().entry(shape).or_default().push(order);
        }
    }
    let mut products = Vec::new();
    for (id, shapes) in by_product {
        let total: usize = shapes.values().map(Vec::len).sum();
        if let Some(alike) = shapes.into_values().find(|alike| alike.len() >= 2 && alike.len() * 2 > total) {
            let steps = (0..alike[0].operations.len()).map(|step| shared_step(&alike, step));
            products.push((
                ProductSpec { id: id.clone(), operations: numbered(alike[0], steps), ..ProductSpec::default() },
                alike,
            ));
        }
    }
    products
}

/// The range of the logged times, without the outer tenths.
fn shared_step(orders: &[&Order], step: usize) -> BTreeMap<Name, Interval> {
    let mut operations: Vec<&Operation> = orders.iter().filter_map(|order| order.operations.get(step)).collect();
    operations.sort_by_key(|operation| operation.work());
    let machines: BTreeSet<&Name> = operations.iter().flat_map(|operation| operation.work_by_machine.keys()).collect();
    let all: Vec<Span> = operations.iter().map(|operation| operation.work()).collect();
    let way = |machine: &Name| {
        let here = operations.iter().filter(|operation| operation.main_machine() == Some(machine));
        let own: Vec<Span> = here.map(|operation| operation.work()).collect();
        let (low, high) = trimmed(if own.len() >= SAMPLES_FOR_PACE { &own } else { &all }, 10)?;
        Some((machine.clone(), Interval { low, high }))
    };
    let is_stray = |machine: &Name| {
        let uses = operations.iter().filter(|operation| operation.work_by_machine.contains_key(machine)).count();
        uses == 1 && operations.len() >= COMMON_ACTIVITY && machines.len() < operations.len()
    };
    machines.iter().filter(|machine| !is_stray(machine)).filter_map(|machine| way(machine)).collect()
}
