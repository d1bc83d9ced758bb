//! A dispatcher that follows the journal of another, and takes over from it.

use std::sync::Arc;

use super::{Clock, Dispatcher, Role, check_mode};
use crate::engine::{Engine, Record};
use crate::journal::Log;
use crate::{Error, Plant};

impl Dispatcher {
    /// For a journal that has not been read or begun yet.
    pub(crate) fn blank(plant: Plant, role: &Role, now: i64) -> Result<Dispatcher, Error> {
        check_mode(role.mode(), &plant)?;
        Ok(Dispatcher::following(Engine::new(Arc::new(plant), role.mode(), Clock::bounded(now)), role, now))
    }

    pub(crate) fn following(engine: Engine, role: &Role, now: i64) -> Dispatcher {
        let plant = engine.state().plant().clone();
        Dispatcher::around(engine, None, &plant, role, now)
    }

    pub(crate) fn follow(&mut self, record: &Record, now: i64) -> Result<(), String> {
        self.engine.redo(record)?;
        // The leader's clock may be ahead of ours.
        self.clock = Clock::new(self.engine.state().now(), now);
        Ok(())
    }

    pub(crate) fn plant(&self) -> &Plant {
        self.engine.state().plant()
    }

    pub(crate) fn has_epochs(&self) -> bool {
        self.engine.epochs() > 0
    }

    /// Whether it could move to this plant now.
    pub(crate) fn check(&self, plant: &Plant, role: &Role) -> Result<(), Error> {
        check_mode(role.mode(), plant)?;
        self.engine.check_plant(&Arc::new(plant.clone())).map_err(Error::new)
    }

    /// Goes on as after a restart, from the state that it has followed to.
    pub(crate) fn take_over(&mut self, plant: Plant, role: &Role, log: Box<dyn Log>, now: i64) -> Result<(), Error> {
        let plant = Arc::new(plant);
        let engine = std::mem::replace(&mut self.engine, Engine::new(plant.clone(), role.mode(), Clock::bounded(now)));
        *self = Dispatcher::resuming(engine, log, &plant, role, now)?;
        Ok(())
    }

    /// Has the next commit fail unless the journal is still ours.
    pub(crate) fn challenge(&mut self) {
        self.journal.iter_mut().for_each(|journal| journal.challenge());
    }
}
