//! Reading a whole journal, and checking that its decisions come out the same again.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::Disk;
use super::segment::{self, Fault, Segment};
use crate::Error;
use crate::engine::{Assignment, Engine, Record};
use crate::model::{Name, Plant, Time};
use crate::process::Measures;
use crate::stability::drift::Timings;

/// Each holds two segments in memory.
const MOST_THREADS: usize = 8;

/// The epochs of all segments in turn. It writes nothing, and takes a write under way for the end.
pub(crate) struct Reader<'a> {
    disk: &'a dyn Disk,
    name: String,
    later: std::vec::IntoIter<String>,
    segment: Segment,
    /// The snapshot that came just before the record last returned.
    snapshot: Option<Engine>,
}

impl<'a> Reader<'a> {
    /// Begins with the last snapshot not after `from`, or else the oldest, and returns its engine too.
    pub fn open(disk: &'a dyn Disk, from: Option<Time>) -> Result<(Reader<'a>, Engine), Error> {
        let mut names = segment::list(disk)?;
        // A name gives its instant in whole seconds.
        let early_enough =
            |name: &String| segment::began(name).zip(from).is_some_and(|(began, from)| began.0 + 999 <= from.0);
        names.drain(..names.iter().rposition(early_enough).unwrap_or(0));
        Reader::of_segments(disk, names)
    }

    /// The engine at this instant, or at the journal's end. A daemon may be writing it meanwhile.
    pub fn engine_at(disk: &dyn Disk, instant: Time) -> Result<Engine, Error> {
        let (mut reader, mut engine) = Reader::open(disk, Some(instant))?;
        if engine.state().now() > instant {
            return Err(Error::new(format!("the journal begins at {}, after {instant}", engine.state().now())));
        }
        while let Some(record) = reader.next_record()?.filter(|record| record.at <= instant) {
            engine.redo(&record).map_err(|cause| reader.nonsense(&cause))?;
        }
        Ok(engine)
    }

    fn of_segments(disk: &'a dyn Disk, names: Vec<String>) -> Result<(Reader<'a>, Engine), Error> {
        let mut later = names.into_iter();
        let name = later.next().ok_or_else(|| {
            Error::new(format!("{}: holds no journal; name the folder given to `run --state`", disk.place("")))
        })?;
        let (segment, engine) = Segment::open(disk, &name).map_err(|fault| fault.explain(&disk.place(&name)))?;
        Ok((Reader { disk, name, later, segment, snapshot: None }, engine))
    }

    pub fn next_record(&mut self) -> Result<Option<Record>, Error> {
        self.snapshot = None;
        self.advance().map_err(|fault| fault.explain(&self.disk.place(&self.name)))
    }

    fn advance(&mut self) -> Result<Option<Record>, Fault> {
        loop {
            if let Some(record) = self.segment.next_record()? {
                return Ok(Some(record));
            }
            let Some(name) = self.later.next() else { return Ok(None) };
            if !self.segment.unread().is_empty() {
                let cause = "a record is cut short, though a later segment exists".into();
                return Err(Fault::Damaged { offset: self.segment.offset(), cause });
            }
            self.name = name;
            let (segment, engine) = Segment::open(self.disk, &self.name)?;
            (self.segment, self.snapshot) = (segment, Some(engine));
        }
    }

    /// The error for the record last returned, if the engine could not take it.
    pub fn nonsense(&self, cause: &str) -> Error {
        self.segment.nonsense(cause).explain(&self.disk.place(&self.name))
    }
}

/// The first place where deciding again gave something else.
pub(crate) struct Difference {
    epoch: u64,
    at: Time,
    subject: String,
    recorded: String,
    replayed: String,
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Difference { epoch, at, subject, recorded, replayed } = self;
        write!(f, "epoch {epoch} at {at} differs for {subject}\n  recorded: {recorded}\n  replayed: {replayed}")
    }
}

/// Decides the record last read again. Reasons are shown but not compared, as their wording may change.
fn compare(reader: &Reader<'_>, engine: &mut Engine, recorded: &Record) -> Result<Option<Difference>, Error> {
    let difference = |subject: String, was: String, is: String| {
        Some(Difference { epoch: recorded.epoch, at: recorded.at, subject, recorded: was, replayed: is })
    };
    if let Some(stored) = reader.snapshot.as_ref().filter(|stored| stored.epochs() == engine.epochs())
        && stored.state().image() != engine.state().image()
    {
        let show = |engine: &Engine| engine.view(&Default::default()).to_string();
        return Ok(difference("the snapshot before it".into(), show(stored), show(engine)));
    }
    let replayed = engine.decide_again(recorded).map_err(|cause| reader.nonsense(&cause))?;
    let same_ids = |a: &Assignment, b: &Assignment| (&a.id, &a.machine, a.task) == (&b.id, &b.machine, b.task);
    let same_starts = given(recorded).count() == given(&replayed).count()
        && given(recorded).zip(given(&replayed)).all(|(a, b)| same_ids(a, b));
    if !same_starts || (&recorded.waits, &recorded.awaited) != (&replayed.waits, &replayed.awaited) {
        let machines: BTreeSet<&Name> = [recorded, &replayed]
            .into_iter()
            .flat_map(|record| {
                given(record)
                    .map(|it| &it.machine)
                    .chain(record.waits.iter().map(|wait| &wait.0))
                    .chain(record.awaited.iter().map(|it| &it.0))
            })
            .collect();
        let deeds = |machine: &Name| [recorded, &replayed].map(|record| deed(record, machine));
        // Other work says more than another wait or id does.
        let telling = machines
            .into_iter()
            .map(|machine| (machine, deeds(machine)))
            .min_by_key(|(_, [was, is])| (was.task == is.task, was.words == is.words));
        if let Some((machine, [was, is])) = telling {
            return Ok(difference(format!("machine `{machine}`"), was.words, is.words));
        }
    }
    let [was, is] = [recorded, &replayed].map(|it| (&it.sites, &it.later_sites, &it.routes, &it.holds, it.fleet_wait));
    if was != is {
        let [was, is] = [was, is].map(|decisions| serde_json::to_string(&decisions).unwrap_or_default());
        return Ok(difference("the vehicles".into(), was, is));
    }
    if (recorded.plan_dropped, recorded.selected) != (replayed.plan_dropped, replayed.selected) {
        let show = |record: &Record| match record.selected {
            Some(number) => format!("swapped for plan {number}"),
            None => if record.plan_dropped { "given up" } else { "kept" }.to_owned(),
        };
        return Ok(difference("the plan".into(), show(recorded), show(&replayed)));
    }
    if recorded.progress != replayed.progress {
        let show = |record: &Record| serde_json::to_string(&record.progress).unwrap_or_default();
        return Ok(difference("the progress messages".into(), show(recorded), show(&replayed)));
    }
    Ok(None)
}

fn given(record: &Record) -> impl Iterator<Item = &Assignment> {
    record.assignments.iter().chain(record.proposals.iter().filter_map(|(_, proposal)| proposal.as_ref()))
}

struct Deed {
    task: Option<crate::process::TaskRef>,
    words: String,
}

fn deed(record: &Record, machine: &Name) -> Deed {
    let assignment = given(record).find(|assignment| &assignment.machine == machine);
    let words = match (assignment, record.waits.iter().find(|wait| &wait.0 == machine)) {
        (Some(it), _) => {
            let reason = it.reason.as_ref().map_or("none", |reason| reason.get());
            format!("{} of {} as {}, reason {reason}", it.operation, it.order, it.id)
        }
        (None, Some((_, Some(until)))) => format!("waits until {until}"),
        (None, _) => "no new work".into(),
    };
    let awaited = record.awaited.iter().find(|it| &it.0 == machine).and_then(|it| serde_json::to_string(&it.1).ok());
    let words = awaited.into_iter().fold(words, |words, awaited| format!("{words}, awaiting {awaited}"));
    Deed { task: assignment.map(|assignment| assignment.task), words }
}

/// What has been decided again and come out the same.
pub(crate) struct Replayed {
    pub from: Time,
    pub until: Time,
    pub epochs: usize,
    pub events: usize,
    pub assignments: usize,
    pub measures: Measures,
    pub timings: Timings,
    /// As it was at the end.
    pub plant: Arc<Plant>,
}

/// Decides the first of these segments again, and checks that it leads to the beginning of the second.
fn replay_segment(disk: &dyn Disk, names: &[String]) -> Result<Result<Replayed, Difference>, Error> {
    let (mut reader, mut engine) = Reader::of_segments(disk, names.to_vec())?;
    let (from, mut epochs, mut events, mut assignments) = (engine.state().now(), 0, 0, 0);
    let mut timings = Timings::default();
    while let Some(record) = reader.next_record()? {
        if let Some(difference) = compare(&reader, &mut engine, &record)? {
            return Ok(Err(difference));
        }
        if reader.snapshot.is_some() {
            break;
        }
        engine.take_changes().timings.into_iter().for_each(|timing| timings.add(timing));
        epochs += 1;
        events += record.inputs.iter().filter(|input| input.is_event()).count();
        assignments += record.assignments.len();
    }
    let (until, measures) = (engine.state().now(), engine.state().measures());
    Ok(Ok(Replayed {
        from,
        until,
        epochs,
        events,
        assignments,
        measures,
        timings,
        plant: engine.state().plant().clone(),
    }))
}

/// Decides every epoch again. Each segment begins with a snapshot, so all cores can work on them.
pub(crate) fn replay(disk: &(dyn Disk + Sync)) -> Result<Result<Replayed, Difference>, Error> {
    let (names, next) = (segment::list(disk)?, AtomicUsize::new(0));
    let work = || {
        let positions = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        let results = positions.take_while(|&position| position < names.len()).map(|position| {
            let result = replay_segment(disk, &names[position..]);
            if !matches!(result, Ok(Ok(_))) {
                next.store(names.len(), Ordering::Relaxed);
            }
            (position, result)
        });
        results.collect::<Vec<_>>()
    };
    let threads = std::thread::available_parallelism().map_or(1, usize::from).min(names.len()).min(MOST_THREADS);
    let mut results = std::thread::scope(|scope| {
        let others: Vec<_> =
            (1..threads).filter_map(|_| std::thread::Builder::new().spawn_scoped(scope, work).ok()).collect();
        let joined = |thread: std::thread::ScopedJoinHandle<'_, _>| {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        work().into_iter().chain(others.into_iter().flat_map(joined)).collect::<Vec<_>>()
    });
    results.sort_by_key(|&(position, _)| position);
    let mut results = results.into_iter().map(|(_, result)| result);
    let mut total = results.next().unwrap_or_else(|| replay_segment(disk, &[]))?;
    for result in results {
        let Ok(sum) = total else { break };
        total = result?.map(|part| Replayed {
            from: sum.from,
            epochs: sum.epochs + part.epochs,
            events: sum.events + part.events,
            assignments: sum.assignments + part.assignments,
            timings: sum.timings.merged(part.timings),
            ..part
        });
    }
    Ok(total)
}

/// Decides every epoch of a journal again.
///
/// # Errors
///
/// The journal is missing or damaged, or this release decides otherwise. The error describes the first difference.
pub fn verify_journal(disk: &dyn Disk) -> Result<(), Error> {
    let names = segment::list(disk)?;
    (0..names.len().max(1)).try_for_each(|position| {
        replay_segment(disk, &names[position..])?.map(drop).map_err(|difference| Error::new(difference.to_string()))
    })
}
