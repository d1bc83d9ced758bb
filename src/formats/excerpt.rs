//! Messages that point at a place in a file.

use std::ops::Range;

/// The line and the column of a byte, both counted from 1.
pub(crate) fn position(text: &str, offset: usize) -> (usize, usize) {
    let before = &text[..text.floor_char_boundary(offset)];
    let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
    (before.matches('\n').count() + 1, before[line_start..].chars().count() + 1)
}

/// `file:line:column: cause`, then that line with the span marked.
pub(crate) fn pointing(place: &str, text: &str, span: Option<Range<usize>>, cause: &str) -> String {
    const WIDTH: usize = 110;
    let Some(span) = span.filter(|span| span.end > 0) else { return format!("{place}: {cause}") };
    let (line, column) = position(text, span.start);
    let skipped = column.saturating_sub(WIDTH - 30);
    let letters = text.lines().nth(line - 1).unwrap_or_default().chars().skip(skipped).take(WIDTH);
    let shown: String = letters.map(|letter| if letter.is_control() { ' ' } else { letter }).collect();
    let indent = column - 1 - skipped;
    let marked = text.get(span).map_or(0, |marked| marked.chars().count());
    let marks = "^".repeat(marked.min(shown.chars().count().saturating_sub(indent)).max(1));
    let margin = " ".repeat(line.to_string().len());
    format!("{place}:{line}:{column}: {cause}\n  {line} | {shown}\n  {margin} | {}{marks}", " ".repeat(indent))
}
