//! What an import assumed, skipped and repaired.

use std::fmt;

use crate::model::shorten;

const LINES_SHOWN: usize = 5;

#[derive(Debug, Default)]
pub(crate) struct Report {
    /// Below the header, and not empty.
    pub rows: usize,
    /// How the file was understood.
    pub readings: Vec<String>,
    pub skipped: Findings,
    pub repaired: Findings,
    pub noted: Findings,
}

/// Rows grouped by what was found in them.
#[derive(Debug, Default)]
pub(crate) struct Findings(Vec<Finding>);

#[derive(Debug)]
struct Finding {
    cause: String,
    lines: Vec<usize>,
    example: String,
}

impl Findings {
    /// `example` is the cell in question, or empty.
    pub fn add(&mut self, cause: &str, line: usize, example: &str) {
        match self.0.iter_mut().find(|finding| finding.cause == cause) {
            Some(finding) => finding.lines.push(line),
            None => self.0.push(Finding { cause: cause.into(), lines: vec![line], example: shorten(example) }),
        }
    }

    pub fn rows(&self) -> usize {
        self.0.iter().map(|finding| finding.lines.len()).sum()
    }

    pub fn commonest(&self) -> Option<String> {
        self.0.iter().max_by_key(|finding| finding.lines.len()).map(Finding::to_string)
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = self.lines.len();
        let plural = if count == 1 { "" } else { "s" };
        f.write_str(&self.cause)?;
        if !self.example.is_empty() {
            write!(f, ", such as `{}`", self.example)?;
        }
        let mut lines = self.lines.clone();
        lines.sort_unstable();
        let first: Vec<String> = lines.iter().take(LINES_SHOWN).map(usize::to_string).collect();
        write!(
            f,
            ": {count} row{plural} (line{plural} {}{})",
            first.join(", "),
            if count > LINES_SHOWN { ", …" } else { "" }
        )
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Used {} of {} rows.", self.rows.saturating_sub(self.skipped.rows()), self.rows)?;
        self.readings.iter().try_for_each(|reading| writeln!(f, "  {reading}"))?;
        for (title, findings) in [("Skipped", &self.skipped), ("Repaired", &self.repaired), ("Noted", &self.noted)] {
            if !findings.0.is_empty() {
                writeln!(f, "{title}:")?;
                findings.0.iter().try_for_each(|finding| writeln!(f, "  {finding}"))?;
            }
        }
        Ok(())
    }
}
