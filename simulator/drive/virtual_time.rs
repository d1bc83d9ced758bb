//! The real dispatcher in this process, on a clock that jumps from one happening to the next.

use dispatchd::{Dispatcher, Message, Policy};

use crate::dialect::Dialects;
use crate::failure::Failure;
use crate::floor::Floor;
use crate::forecasts::{self, ForecastLog};
use crate::measures::{Measure, Measures, Unit};
use crate::plant_file;
use crate::referee::Latitude;
use crate::scenario::Scenario;
use crate::time::DAY;
use crate::wire::{Encoder, Notice};

const PATIENCE: i64 = 30 * DAY;

/// `planner` is how many steps it may take after each change.
pub fn play(scenario: &Scenario, policy: Policy, planner: u64) -> Result<Measures, Failure> {
    play_and_judge(scenario, policy, planner, None)
}

/// With a log, the dispatcher also forecasts, and the measures tell how well.
pub fn play_and_judge(
    scenario: &Scenario,
    policy: Policy,
    planner: u64,
    mut log: Option<ForecastLog>,
) -> Result<Measures, Failure> {
    let (origin, plant) = (scenario.start, plant_file::without_manual_machines(&scenario.shop.plant)?);
    let mut dispatcher = Dispatcher::new(plant, policy, origin).with_planner(planner);
    if log.is_some() {
        dispatcher = dispatcher.with_forecasts(forecasts::interval(scenario));
    }
    let mut floor = Floor::new(scenario, origin, 0).without_started();
    let encoder = Encoder::new(scenario, origin, 1.0);
    let mut dialects = Dialects::new(scenario, None)?;
    let latitude = Latitude::of(policy, planner > 0, &scenario.shop);
    dispatcher.connected(origin);
    let mut now = 0;
    let mut measures = loop {
        floor.advance(now)?;
        // Nothing is lost here, so events go without ids, and only a rejection gets a receipt.
        let reports: Vec<_> = floor.take_reports().into_iter().filter_map(|report| dialects.claim(report)).collect();
        let inbound = reports.iter().map(|report| {
            Message::new(encoder.topics()[encoder.channel(report)].clone(), encoder.encode(report, None).into_bytes())
        });
        let unix = origin.saturating_add(now);
        let inbound: Vec<_> = inbound.chain(dialects.transmit(now, unix, &mut floor)?).collect();
        let outbound = dispatcher.handle(unix, &inbound).map_err(Failure::finding)?;
        for message in &outbound {
            match dialects.hear(now, unix, message, &mut floor)? {
                Some(Notice::Receipts(receipts)) => {
                    receipts.iter().try_for_each(|receipt| floor.rejected(now, &reports, receipt))?;
                }
                Some(notice) => floor.hear(now, &notice)?,
                None => {}
            }
            dispatcher.delivered(message);
            log.iter_mut().try_for_each(|log| log.hear(now, message, scenario))?;
        }
        reports.iter().try_for_each(|report| floor.receipted(now, report))?;
        dialects.settle(now, &mut floor)?;
        if dialects.has_more_to_say() {
            continue;
        }
        let deadline = dispatcher.next_deadline().map(|deadline| (deadline - origin).max(now.saturating_add(1)));
        match floor.next_time().into_iter().chain(deadline).min() {
            Some(next) if !floor.is_over() && !floor.is_stalled(now, PATIENCE) => {
                if let Some(until) = scenario.until.filter(|&until| until < next) {
                    break floor.break_off(until);
                }
                floor.pass_time(now, next, true, latitude)?;
                now = next;
            }
            _ => break floor.conclude(now)?,
        }
    };
    measures.0.push(Measure { key: "reshuffles", unit: Unit::Number, value: dispatcher.reshuffles() as f64 });
    measures.0.extend(log.iter().flat_map(|log| log.measures(scenario, floor.ends())));
    Ok(measures)
}
