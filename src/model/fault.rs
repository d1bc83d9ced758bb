//! Why a description is not valid, and where in it.

use std::fmt;

/// One step of the way from the top of a document to a value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Key(String),
    Index(usize),
}

impl From<&str> for Step {
    fn from(key: &str) -> Step {
        Step::Key(key.to_owned())
    }
}

impl From<usize> for Step {
    fn from(index: usize) -> Step {
        Step::Index(index)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Fault {
    pub path: Vec<Step>,
    pub cause: String,
}

impl Fault {
    pub fn at(step: impl Into<Step>, cause: impl Into<String>) -> Fault {
        Fault { path: vec![step.into()], cause: cause.into() }
    }

    /// Places the fault one level further from the top.
    pub fn inside(mut self, step: impl Into<Step>) -> Fault {
        self.path.insert(0, step.into());
        self
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (depth, step) in self.path.iter().enumerate() {
            match step {
                Step::Key(key) => write!(f, "{}{}", if depth == 0 { "" } else { "." }, super::shorten(key))?,
                Step::Index(index) => write!(f, "[{index}]")?,
            }
        }
        write!(f, ": {}", self.cause)
    }
}
