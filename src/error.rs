//! The one error type that leaves the library.

/// What went wrong, worded for the user: the place first, then the cause. The wording may change in any release.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Error {
        Error(message.into())
    }

    /// An error about a file or folder as a whole.
    pub(crate) fn at(path: &std::path::Path, cause: impl std::fmt::Display) -> Error {
        Error(format!("{}: {cause}", path.display()))
    }
}
