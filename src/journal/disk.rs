//! Where the journal's files are kept.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::Error;

/// One folder of files. Implement it to run the journal on a simulated disk.
///
/// Any method may fail. The dispatcher then takes nothing as written, and returns an [`Error`] with the cause.
pub trait Disk: Send {
    /// The names of the files, in any order.
    fn list(&self) -> io::Result<Vec<String>>;
    /// A whole file.
    fn read(&self, name: &str) -> io::Result<Vec<u8>>;
    /// Creates the file if it is missing. Nothing is durable before [`Disk::sync`].
    fn append(&mut self, name: &str, bytes: &[u8]) -> io::Result<()>;
    /// Shortens a file. Nothing is durable before [`Disk::sync`].
    fn truncate(&mut self, name: &str, length: u64) -> io::Result<()>;
    /// Makes a file's content durable.
    fn sync(&mut self, name: &str) -> io::Result<()>;
    /// Atomically replaces `to`, and is durable on return.
    fn rename(&mut self, from: &str, to: &str) -> io::Result<()>;
    /// Removes a file, and is durable on return.
    fn remove(&mut self, name: &str) -> io::Result<()>;
    /// How messages name a file.
    fn place(&self, name: &str) -> String {
        name.to_owned()
    }
}

pub(crate) struct Folder {
    path: PathBuf,
    /// The file last written, kept open as it will be written again.
    open: Option<(String, File)>,
    _lock: Option<File>,
}

impl Folder {
    /// For reading only, which is safe beside a running daemon.
    pub fn unlocked(path: &Path) -> Folder {
        Folder { path: path.to_owned(), open: None, _lock: None }
    }

    /// The operating system releases the lock however the process ends.
    pub fn locked(path: &Path) -> Result<Folder, Error> {
        let unusable = |cause: io::Error| Error::at(path, format!("cannot be used as the state folder: {cause}"));
        if !path.is_dir() {
            fs::create_dir_all(path).map_err(unusable)?;
            sync_folder(&path.join("..")).map_err(unusable)?;
        }
        let lock = OpenOptions::new().create(true).append(true).open(path.join("lock")).map_err(unusable)?;
        match lock.try_lock() {
            Ok(()) => Ok(Folder { _lock: Some(lock), ..Folder::unlocked(path) }),
            Err(TryLockError::WouldBlock) => Err(Error::at(
                path,
                "is locked by another dispatchd; stop that one, or give this one a folder of its own with `--state`",
            )),
            Err(TryLockError::Error(cause)) => Err(unusable(cause)),
        }
    }

    fn file(&mut self, name: &str) -> io::Result<&mut File> {
        let open = match self.open.take() {
            Some(open) if open.0 == name => open,
            _ => (name.to_owned(), OpenOptions::new().create(true).append(true).open(self.path.join(name))?),
        };
        Ok(&mut self.open.insert(open).1)
    }
}

fn sync_folder(path: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(path)?.sync_all() } else { Ok(()) }
}

impl Disk for Folder {
    fn list(&self) -> io::Result<Vec<String>> {
        fs::read_dir(&self.path)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
    }

    fn read(&self, name: &str) -> io::Result<Vec<u8>> {
        fs::read(self.path.join(name))
    }

    fn append(&mut self, name: &str, bytes: &[u8]) -> io::Result<()> {
        self.file(name)?.write_all(bytes)
    }

    fn truncate(&mut self, name: &str, length: u64) -> io::Result<()> {
        OpenOptions::new().write(true).open(self.path.join(name))?.set_len(length)
    }

    fn sync(&mut self, name: &str) -> io::Result<()> {
        self.file(name)?.sync_data()
    }

    fn rename(&mut self, from: &str, to: &str) -> io::Result<()> {
        self.open = None;
        fs::rename(self.path.join(from), self.path.join(to))?;
        sync_folder(&self.path)
    }

    fn remove(&mut self, name: &str) -> io::Result<()> {
        self.open = None;
        fs::remove_file(self.path.join(name))?;
        sync_folder(&self.path)
    }

    fn place(&self, name: &str) -> String {
        self.path.join(name).display().to_string()
    }
}
