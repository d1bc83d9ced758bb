//! The engine's thread as a standby, and its changes to leader and back.

use super::Remote;
use super::worker::{Worker, wall_clock};
use crate::journal::nats::{Setback, Update, Writer};
use crate::model::PlantSpec;
use crate::service::pipeline::Role;
use crate::{Dispatcher, Error, Plant};

/// What a daemon on NATS needs to take over.
pub(super) struct Understudy {
    role: Role,
    has_planner: bool,
    /// The plant file as it was last read by a standby.
    file: Plant,
    standing: FileStanding,
}

/// A takeover must not undo a change that the leader made after this daemon had read its own file.
enum FileStanding {
    /// The journal has not been read since.
    Fresh,
    /// It is news as long as the journal has this plant.
    NewerThan(Box<PlantSpec>),
    Used,
}

impl Understudy {
    pub fn new(file: Plant, role: Role, has_planner: bool) -> Understudy {
        Understudy { role, has_planner, file, standing: FileStanding::Fresh }
    }

    /// The connections were set up for the plant file.
    fn can_serve(&self, plant: &PlantSpec) -> bool {
        let own = &self.file.spec;
        (&own.name, own.topic_root(), &own.sparkplug) == (&plant.name, plant.topic_root(), &plant.sparkplug)
            && (own.sparkplug_host().is_some() || plant.sparkplug_host().is_none())
    }
}

impl Worker {
    pub(super) fn follow(&mut self, updates: Vec<Update>) -> Result<(), String> {
        let Some(understudy) = &self.understudy else { return Ok(()) };
        for update in updates {
            match update {
                Update::Snapshot(engine) => {
                    self.dispatcher = Dispatcher::following(*engine, &understudy.role, wall_clock())
                }
                Update::Epoch(record) => self.dispatcher.follow(&record, wall_clock())?,
            }
        }
        Ok(())
    }

    /// Whether this daemon may lead the journal that it has read to its end.
    pub(super) fn check_journal(&self, is_blank: bool) -> Result<(), Setback> {
        let Some(Understudy { file, .. }) = &self.understudy else { return Ok(()) };
        let (ours, theirs) = (file.spec.topic_root(), self.dispatcher.plant().spec.topic_root());
        if ours != theirs {
            return Err(Setback::Lasting(Error::new(format!(
                "the cluster's journal of `{}` has the `topic_root` `{theirs}`, and the plant file has `{ours}`. Plants \
                 on one cluster need different names; to move this one, change the root on a copy in a folder",
                file.name()
            ))));
        }
        // It does not exit, as a supervisor would start it again with nothing to remember.
        match is_blank && self.dispatcher.has_epochs() {
            true => Err(Setback::Passing(Error::new(
                "the journal has been emptied; restore a backup with `dispatchd copy`, or restart all daemons to \
                 begin with no orders",
            ))),
            false => Ok(()),
        }
    }

    /// The journal has been read to its end, and `leader` has the lease.
    pub(super) fn stand_behind(&mut self, leader: &str) {
        self.health.stands_behind(leader);
        if let Some(Understudy { standing: standing @ FileStanding::Fresh, .. }) = &mut self.understudy
            && self.dispatcher.has_epochs()
        {
            *standing = FileStanding::NewerThan(Box::new(self.dispatcher.plant().spec.clone()));
        }
    }

    pub(super) fn keep_for_takeover(&mut self, file: Plant) -> Result<(), Error> {
        let Some(understudy) = &mut self.understudy else { return Ok(()) };
        if !understudy.can_serve(&file.spec) {
            return Err(Error::new("a change of `name`, `topic_root` or the Sparkplug host takes a restart"));
        }
        self.dispatcher.check(&file, &understudy.role)?;
        (understudy.file, understudy.standing) = (file, FileStanding::Fresh);
        Ok(())
    }

    pub(super) fn lead(&mut self, mut journal: Writer, remote: &Remote) -> Result<(), Error> {
        let Some(understudy) = &mut self.understudy else { return Ok(()) };
        let (now, dispatcher) = (wall_clock(), &mut self.dispatcher);
        if journal.is_blank() {
            *dispatcher = Dispatcher::blank(understudy.file.clone(), &understudy.role, now)?;
            dispatcher.inspect(now, |engine| journal.begin_segment(engine))?;
        }
        let is_news = match std::mem::replace(&mut understudy.standing, FileStanding::Used) {
            FileStanding::Fresh => true,
            FileStanding::NewerThan(plant) => *plant == dispatcher.plant().spec,
            FileStanding::Used => false,
        };
        let mut plant = dispatcher.plant().clone();
        if understudy.file.spec != plant.spec {
            match is_news.then(|| dispatcher.check(&understudy.file, &understudy.role)) {
                Some(Ok(())) => plant = understudy.file.clone(),
                Some(Err(cause)) => {
                    metrics::counter!("dispatchd_plant_reloads_total", "result" => "refused").increment(1);
                    tracing::error!("the journal's plant keeps running: {cause}");
                }
                None => tracing::warn!(
                    "the journal's plant is newer than the file that this standby read, and keeps running"
                ),
            }
        }
        if !understudy.can_serve(&plant.spec) {
            return Err(Error::new(
                "the journal's plant has another name, `topic_root` or Sparkplug host than the plant file; start this \
                 daemon with the file that is in force",
            ));
        }
        dispatcher.take_over(plant, &understudy.role, Box::new(journal), now)?;
        if understudy.has_planner {
            self.start_planner(remote)?;
        }
        metrics::counter!("dispatchd_takeovers_total").increment(1);
        self.health.leads();
        let _ = self.work();
        Ok(())
    }

    /// The lease has been renewed.
    pub(super) fn keep_leading(&mut self) {
        if self.health.in_touch() {
            let _ = self.work();
        }
    }

    pub(super) fn step_down(&mut self) {
        self.health.deposed();
        self.planner = None;
        self.forget_bus();
    }
}
