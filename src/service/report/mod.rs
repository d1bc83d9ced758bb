//! What a day or shift did. It is read from the journal, so it is the same before and after a restart.

mod accounts;
mod period;
mod rows;

use std::collections::BTreeMap;
use std::sync::Arc;

use accounts::Accounts;
pub(crate) use period::Period;
pub(crate) use rows::Report;

use crate::Error;
use crate::engine::{Engine, FinishedOrder, Input, Record};
use crate::journal::{Disk, Reader};
use crate::model::{MachineEvent, Name, Span, Time};

/// The counts are of all.
const MOST_LISTED_ORDERS: usize = 100_000;

#[derive(Default)]
struct Timed {
    runs: u64,
    pieces: u64,
    planned: Span,
    real: Span,
}

#[derive(Default)]
struct Tallies {
    accounts: Accounts,
    orders: Vec<Arc<FinishedOrder>>,
    finished: u64,
    late: u64,
    good: u64,
    scrap: u64,
    /// By item, operation and machine.
    times: BTreeMap<(Option<Name>, Name, Name), Timed>,
}

impl Tallies {
    fn redo(&mut self, engine: &mut Engine, record: &Record) -> Result<(), String> {
        let reconfigures = record.inputs.iter().any(|input| matches!(input, Input::Configured { .. }));
        let changes_hours = |input: &Input| {
            matches!(input, Input::Machine { event: MachineEvent::Close(_) | MachineEvent::Open(_), .. })
        };
        if reconfigures {
            self.accounts.settle(engine.state(), record.at, true);
        }
        let scrapped = engine.state().totals().scrapped_pieces;
        engine.redo(record)?;
        self.scrap += engine.state().totals().scrapped_pieces - scrapped;
        match reconfigures {
            true => self.accounts.open(engine.state(), record.at),
            false => self.accounts.settle(engine.state(), record.at, record.inputs.iter().any(changes_hours)),
        }
        for run in &engine.yields().runs {
            let account = self.accounts.by_machine.entry(run.machine.clone()).or_default();
            (account.good, account.scrap) = (account.good + u64::from(run.good), account.scrap + u64::from(run.scrap));
            if let Some((planned, real)) = run.times {
                let sum = self.times.entry((run.item.clone(), run.operation.clone(), run.machine.clone())).or_default();
                (sum.runs, sum.pieces) = (sum.runs + 1, sum.pieces + u64::from(run.good) + u64::from(run.scrap));
                (sum.planned, sum.real) = (sum.planned + planned, sum.real + real);
            }
        }
        for order in &engine.yields().orders {
            self.finished += 1;
            self.late += u64::from(order.late() > Span::ZERO);
            self.good += u64::from(order.good);
            self.orders.extend((self.orders.len() < MOST_LISTED_ORDERS).then(|| order.clone()));
        }
        Ok(())
    }
}

impl Report {
    /// Of as much of the period as the journal has, up to `now`.
    pub fn read(disk: &dyn Disk, (wanted, end): (Time, Time), now: Time) -> Result<Report, Error> {
        let (mut reader, mut engine) = Reader::open(disk, Some(wanted))?;
        let begins = engine.state().now();
        let since = wanted.max(begins).min(end);
        let until = end.min(now).max(since);
        let mut next = reader.next_record()?;
        while let Some(record) = next.take_if(|record| record.at < since) {
            engine.redo(&record).map_err(|cause| reader.nonsense(&cause))?;
            next = reader.next_record()?;
        }
        let mut tallies = Tallies::default();
        tallies.accounts.open(engine.state(), since);
        while let Some(record) = next.take_if(|record| record.at < until || record.at == now && now <= end) {
            tallies.redo(&mut engine, &record).map_err(|cause| reader.nonsense(&cause))?;
            next = reader.next_record()?;
        }
        tallies.accounts.settle(engine.state(), until, true);
        Ok(Report::new(engine.state().plant(), [since, until], (begins > wanted).then_some(begins), tallies))
    }
}
