//! The two ways in which a command fails.

use std::fmt;
use std::process::ExitCode;

#[derive(Debug)]
pub enum Failure {
    /// The dispatcher broke a rule or stalled.
    Finding(String),
    BadInput(String),
}

impl Failure {
    pub fn bad_input(cause: impl fmt::Display) -> Failure {
        Failure::BadInput(cause.to_string())
    }

    pub fn finding(cause: impl fmt::Display) -> Failure {
        Failure::Finding(cause.to_string())
    }

    pub fn within(self, place: impl fmt::Display) -> Failure {
        match self {
            Failure::Finding(cause) => Failure::Finding(format!("{place}: {cause}")),
            Failure::BadInput(cause) => Failure::BadInput(format!("{place}: {cause}")),
        }
    }

    pub fn exit_code(&self) -> ExitCode {
        match self {
            Failure::Finding(_) => ExitCode::from(1),
            Failure::BadInput(_) => ExitCode::from(2),
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Failure::Finding(cause) | Failure::BadInput(cause)) = self;
        f.write_str(cause)
    }
}

/// Says that `name` is no known `kind`, and what may have been meant.
pub fn unknown<'a>(kind: &str, name: &str, known: impl Iterator<Item = &'a str>) -> String {
    let distances =
        known.map(|candidate| (strsim::osa_distance(&name.to_lowercase(), &candidate.to_lowercase()), candidate));
    match distances.min().filter(|&(distance, _)| distance <= 3) {
        Some((_, nearest)) => format!("the plant has no {kind} `{name}`; did you mean `{nearest}`?"),
        None => format!("the plant has no {kind} `{name}`"),
    }
}
