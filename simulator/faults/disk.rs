//! A disk that fills up, dies in the middle of any call, and forgets what was not synced.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dispatchd::Disk;

use crate::random::{Dice, Key};

/// Clones share one disk, so the simulation keeps a hold on the one that the journal owns.
#[derive(Clone)]
pub struct FaultyDisk(Arc<Mutex<State>>);

pub struct State {
    dice: Dice,
    files: BTreeMap<String, File>,
    lies: bool,
    pub is_full: bool,
    /// The process dies during the change that finds this at zero.
    pub changes_until_crash: Option<usize>,
    pub has_crashed: bool,
    pub failed_calls: usize,
    pub renames: usize,
}

#[derive(Default)]
struct File {
    content: Vec<u8>,
    /// `None` until the first sync: the file may then vanish altogether.
    synced: Option<Vec<u8>>,
}

/// How much of a change takes effect.
enum Fate {
    Whole,
    /// Some, all or none of it, and the caller gets this error.
    Cut(ErrorKind),
}

impl FaultyDisk {
    pub fn new(key: Key, lies: bool) -> FaultyDisk {
        FaultyDisk(Arc::new(Mutex::new(State {
            dice: Dice::new(key),
            files: BTreeMap::new(),
            lies,
            is_full: false,
            changes_until_crash: None,
            has_crashed: false,
            failed_calls: 0,
            renames: 0,
        })))
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    /// A killed process leaves its unsynced writes in the cache, where a later power cut can still reach them.
    pub fn restart(&mut self, power_was_cut: bool) {
        (self.has_crashed, self.changes_until_crash) = (false, None);
        if power_was_cut {
            self.files.retain(|_, file| file.lose_power(&mut self.dice));
        }
    }

    fn fate(&mut self, needs_space: bool) -> io::Result<Fate> {
        if self.has_crashed {
            return Err(io::Error::other("the process has crashed"));
        }
        self.has_crashed = self.changes_until_crash == Some(0);
        self.changes_until_crash = self.changes_until_crash.and_then(|left| left.checked_sub(1));
        let kind = match (self.has_crashed, self.is_full && needs_space) {
            (true, _) => ErrorKind::Other,
            (false, true) => ErrorKind::StorageFull,
            (false, false) => return Ok(Fate::Whole),
        };
        self.failed_calls += 1;
        Ok(Fate::Cut(kind))
    }

    /// A change that happens whole or not at all, though a crash hides which.
    fn change(&mut self, needs_space: bool, apply: impl FnOnce(&mut State) -> io::Result<()>) -> io::Result<()> {
        let Fate::Cut(kind) = self.fate(needs_space)? else { return apply(self) };
        if self.has_crashed && self.dice.chance(0.5) {
            apply(self)?;
        }
        Err(kind.into())
    }

    fn file(&mut self, name: &str) -> io::Result<&mut File> {
        self.files.get_mut(name).ok_or_else(|| ErrorKind::NotFound.into())
    }

    fn take(&mut self, name: &str) -> io::Result<File> {
        self.files.remove(name).ok_or_else(|| ErrorKind::NotFound.into())
    }
}

impl File {
    /// Says whether the file still exists.
    fn lose_power(&mut self, dice: &mut Dice) -> bool {
        let synced = self.synced.take();
        let safe = synced.iter().flatten().zip(&self.content).take_while(|(old, new)| old == new).count();
        let unsafe_bytes = self.content.len() - safe;
        match (dice.below(5), synced) {
            (0, None) => return false,
            (0, Some(synced)) => self.content = synced,
            (1, _) => self.content.truncate(safe + dice.below(unsafe_bytes)),
            (2, _) => self.content[safe + dice.below(unsafe_bytes)..].fill(0),
            (3, _) => {
                let garbled = self.content[safe + dice.below(unsafe_bytes)..].iter_mut().take(1 + dice.below(64));
                garbled.for_each(|byte| *byte = dice.below(256) as u8);
            }
            _ => {}
        }
        self.synced = Some(self.content.clone());
        true
    }
}

impl Disk for FaultyDisk {
    fn list(&self) -> io::Result<Vec<String>> {
        Ok(self.state().files.keys().cloned().collect())
    }

    fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        self.state().file(name).map(|file| file.content.clone())
    }

    fn append(&mut self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let mut state = self.state();
        let (written, result) = match state.fate(true)? {
            Fate::Whole => (bytes.len(), Ok(())),
            Fate::Cut(kind) => (state.dice.below(bytes.len() + 1), Err(kind.into())),
        };
        state.files.entry(name.to_owned()).or_default().content.extend(&bytes[..written]);
        result
    }

    fn truncate(&mut self, name: &str, length: u64) -> io::Result<()> {
        self.state().change(false, |state| state.file(name).map(|file| file.content.resize(length as usize, 0)))
    }

    fn sync(&mut self, name: &str) -> io::Result<()> {
        self.state().change(true, |state| {
            let (lies, file) = (state.lies, state.file(name)?);
            if !lies {
                file.synced = Some(file.content.clone());
            }
            Ok(())
        })
    }

    fn rename(&mut self, from: &str, to: &str) -> io::Result<()> {
        self.state().change(true, |state| {
            let mut file = state.take(from)?;
            // The name is durable now, but the content is only if it was synced.
            file.synced.get_or_insert_default();
            state.files.insert(to.to_owned(), file);
            state.renames += 1;
            Ok(())
        })
    }

    fn remove(&mut self, name: &str) -> io::Result<()> {
        self.state().change(false, |state| state.take(name).map(drop))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn a_power_cut_harms_only_what_was_not_synced() {
        let survivors: BTreeSet<Vec<u8>> = (0..200)
            .map(|seed| {
                let mut disk = FaultyDisk::new(Key::new(seed), false);
                disk.append("f", b"safe").unwrap();
                disk.sync("f").unwrap();
                disk.append("f", b"not").unwrap();
                disk.state().restart(true);
                disk.read("f").unwrap()
            })
            .collect();
        assert!(survivors.iter().all(|content| content.starts_with(b"safe")));
        for expected in [&b"safe"[..], b"safen", b"safenot", b"safe\0\0\0"] {
            assert!(survivors.contains(expected), "{expected:?}");
        }
    }
}
