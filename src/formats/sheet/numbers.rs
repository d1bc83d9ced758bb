//! Numbers and durations as sheets spell them.

use crate::model::{Span, limits, shorten};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    /// The decimal mark and the mark between thousands.
    fn letters(self) -> (char, char) {
        match self {
            DecimalMark::Point => ('.', ','),
            DecimalMark::Comma => (',', '.'),
        }
    }

    /// The mark of a column, which matters only to numbers like `1.250`. A column that `counts` has few decimals.
    pub fn of_column<'a>(
        cells: impl Iterator<Item = (usize, &'a str)>,
        separator: u8,
        counts: bool,
    ) -> Result<DecimalMark, String> {
        let (mut points, mut commas, mut doubtful) = (false, false, None);
        for (line, cell) in cells {
            let (digits, _) = split_unit(cell);
            match (read_with(digits, DecimalMark::Point), read_with(digits, DecimalMark::Comma)) {
                (Some(_), None) => points = true,
                (None, Some(_)) => commas = true,
                (Some(one), Some(other)) if one != other => doubtful = doubtful.or(Some((line, cell))),
                _ => {}
            }
        }
        match (points, commas, doubtful) {
            (true, false, _) | (_, _, None) => Ok(DecimalMark::Point),
            (false, true, _) => Ok(DecimalMark::Comma),
            (false, false, Some((_, cell))) if counts && cell.contains('.') => Ok(DecimalMark::Comma),
            (false, false, _) if counts => Ok(DecimalMark::Point),
            // Spreadsheets choose the separator by their decimal mark.
            (false, false, Some((_, cell))) if separator == b',' && cell.contains('.') => Ok(DecimalMark::Point),
            (false, false, Some((_, cell))) if separator == b';' && cell.contains(',') => Ok(DecimalMark::Comma),
            (_, _, Some((line, cell))) => Err(format!(
                "line {line}: `{}` could have decimals or thousands; say which mark is the decimal one with \
                 --decimal point or --decimal comma",
                shorten(cell)
            )),
        }
    }
}

fn read_with(text: &str, mark: DecimalMark) -> Option<f64> {
    let (decimal, thousands) = mark.letters();
    let (whole, fraction) = text.split_once(decimal).unwrap_or((text, ""));
    let groups: Vec<&str> = whole.split([thousands, ' ', '\'', '’']).collect();
    if let [first, later @ ..] = &groups[..]
        && !later.is_empty()
        && (!(1..=3).contains(&first.len()) || first.starts_with('0') || later.iter().any(|group| group.len() != 3))
    {
        return None;
    }
    let plain = if text.contains(decimal) { format!("{}.{fraction}", groups.concat()) } else { groups.concat() };
    plain.parse().ok().filter(|number: &f64| number.is_finite())
}

/// `mark` decides only where the number itself leaves it open.
pub(crate) fn number(text: &str, mark: DecimalMark) -> Option<f64> {
    [mark, DecimalMark::Point, DecimalMark::Comma].into_iter().find_map(|mark| read_with(text, mark))
}

/// A number of pieces, perhaps with a word for them.
pub(crate) fn quantity(text: &str, mark: DecimalMark) -> Option<f64> {
    number(split_unit(text).0, mark).filter(|&pieces| (1e-6..1e15).contains(&pieces))
}

/// A weight.
pub(crate) fn priority(cell: &str, mark: DecimalMark) -> Option<f64> {
    match cell.to_lowercase().as_str() {
        "low" | "niedrig" => Some(0.5),
        "normal" | "medium" | "standard" | "mittel" => Some(1.0),
        "high" | "hoch" => Some(2.0),
        "urgent" | "rush" | "dringend" | "eilig" => Some(4.0),
        _ => number(cell, mark).filter(|weight| (0.0..=limits::PRIORITY).contains(weight)),
    }
}

fn split_unit(text: &str) -> (&str, &str) {
    let digits = text.trim_end_matches(|letter: char| letter.is_alphabetic() || letter == '.');
    (digits.trim_end(), text[digits.len()..].trim_end_matches('.'))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Unit {
    #[value(alias = "ms")]
    Milliseconds,
    #[value(alias = "s")]
    Seconds,
    #[value(alias = "m", alias = "min")]
    Minutes,
    #[value(alias = "h")]
    Hours,
    #[value(alias = "d")]
    Days,
}

impl Unit {
    pub fn named(word: &str) -> Option<Unit> {
        Some(match word.to_lowercase().as_str() {
            "ms" | "millis" | "milliseconds" | "millisekunden" => Unit::Milliseconds,
            "s" | "sec" | "secs" | "second" | "seconds" | "sek" | "sekunden" => Unit::Seconds,
            "m" | "min" | "mins" | "minute" | "minutes" | "minuten" | "mm:ss" => Unit::Minutes,
            "h" | "hr" | "hrs" | "hour" | "hours" | "std" | "stunde" | "stunden" | "hh:mm" | "h:mm" => Unit::Hours,
            "d" | "days" | "tage" => Unit::Days,
            _ => return None,
        })
    }

    /// As in `Duration (min)`.
    pub fn in_title(title: &str) -> Option<Unit> {
        super::titles::spaced(title)
            .rsplit(|letter: char| !letter.is_alphabetic() && letter != ':')
            .find_map(Unit::named)
    }

    pub fn milliseconds(self) -> f64 {
        match self {
            Unit::Milliseconds => 1.0,
            Unit::Seconds => 1e3,
            Unit::Minutes => 6e4,
            Unit::Hours => 3.6e6,
            Unit::Days => 8.64e7,
        }
    }
}

/// `unit` is that of a bare number. `6:19` is hours and minutes, unless the unit is smaller.
pub(crate) fn duration(text: &str, mark: DecimalMark, unit: Option<Unit>) -> Option<Span> {
    let (digits, own_unit) = split_unit(text);
    let unit = if own_unit.is_empty() { unit } else { Unit::named(own_unit) };
    let milliseconds = if text.contains(':') {
        clock_duration(digits, unit)?
    } else if let Some(amount) = number(digits, mark) {
        amount * unit?.milliseconds()
    } else if text.starts_with(['P', 'p']) {
        let total =
            text.parse::<jiff::Span>().ok()?.total(jiff::SpanTotal::from(jiff::Unit::Second).days_are_24_hours());
        total.ok()? * 1e3
    } else {
        return text.replace(',', ".").parse().ok().filter(|_| !own_unit.is_empty());
    };
    (0.0..=Span::LONGEST.0 as f64).contains(&milliseconds).then(|| Span(milliseconds.round() as i64))
}

fn clock_duration(text: &str, unit: Option<Unit>) -> Option<f64> {
    // Python writes `1 day, 2:30:00` and pandas `0 days 02:30:00`.
    let (days, clock) = match text.split(' ').collect::<Vec<_>>()[..] {
        [days, word, clock] if word.starts_with("day") => (days.parse::<u32>().ok()?, clock),
        _ => (0, text),
    };
    let part = |part: &str| part.replace(',', ".").parse().ok().filter(|_| !part.starts_with('-'));
    let seconds = match clock.split(':').map(part).collect::<Option<Vec<f64>>>()?[..] {
        [minutes, seconds] if matches!(unit, Some(Unit::Minutes | Unit::Seconds)) => minutes * 60.0 + seconds,
        [hours, minutes] => hours * 3600.0 + minutes * 60.0,
        [hours, minutes, seconds] => hours * 3600.0 + minutes * 60.0 + seconds,
        _ => return None,
    };
    Some(f64::from(days) * Unit::Days.milliseconds() + seconds * 1e3)
}

#[cfg(test)]
mod tests {
    use super::DecimalMark::{Comma, Point};
    use super::*;

    #[test]
    fn numbers_that_show_their_marks_need_no_help() {
        for text in ["1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1'234.5", "1.2345E+03"] {
            assert_eq!((number(text, Point), number(text, Comma)), (Some(1234.5), Some(1234.5)), "{text}");
        }
        for text in ["", "1.2.3", "12 5", "inf", "x"] {
            assert_eq!(number(text, Point), None, "{text}");
        }
    }

    #[test]
    fn a_doubtful_mark_is_settled_by_its_column_or_refused() {
        let mark =
            |cells: &[&str], separator| DecimalMark::of_column((2..).zip(cells.iter().copied()), separator, false);
        assert_eq!(mark(&["1.250", "3,5"], b'\t'), Ok(Comma));
        assert_eq!(mark(&["1,250", "0.125"], b';'), Ok(Point));
        assert_eq!(mark(&["1,250"], b';'), Ok(Comma));
        assert_eq!(DecimalMark::of_column([(2, "1.250")].into_iter(), b';', true), Ok(Comma));
        assert!(mark(&["7", "1.250"], b';').unwrap_err().starts_with("line 3: `1.250` could have"));
    }

    #[test]
    fn durations_read_in_every_spelling() {
        for text in ["1,5", "90 min", "1,5 Std.", "1h 30m", "001:30", "1:30 h", "1:30:00", "PT1H30M", "0 days 01:30:00"]
        {
            assert_eq!(duration(text, Comma, Some(Unit::Hours)), Some(Span::from_seconds(5400)), "{text}");
        }
        assert_eq!(duration("1:30", Point, Some(Unit::Minutes)), Some(Span::from_seconds(90)));
        for text in ["90", "-5 min", "-0:30", "3 weeks", "1e300 h"] {
            assert_eq!(duration(text, Point, None), None, "{text}");
        }
    }
}
