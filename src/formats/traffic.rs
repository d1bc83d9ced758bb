//! Recorded MQTT traffic: JSON Lines of topic, payload and time, or what `mosquitto_sub` prints.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use super::events::{self, Fields};
use crate::model::{Time, shorten};

#[derive(Debug, PartialEq)]
pub(crate) struct Line {
    pub number: usize,
    /// That of the line before, where this one has none.
    pub at: Time,
    pub topic: String,
    pub payload: String,
    pub retained: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Log {
    pub lines: Vec<Line>,
    /// Whether the lines, or the events in them, say when.
    pub is_timed: bool,
    /// With line numbers and causes.
    pub skipped: Vec<(usize, String)>,
}

pub(crate) fn parse(text: &str) -> Result<Log, String> {
    let numbered = entries(text);
    let is_json = numbered.iter().take(10).any(|&(line, number)| json_line(line, number).is_ok());
    let mut log = Log::default();
    let mut read: Vec<(Line, Option<Time>)> = Vec::new();
    for (line, number) in numbered {
        let parsed = if is_json { json_line(line, number) } else { verbose_line(line, number) };
        match (parsed, read.last_mut()) {
            (Ok(parsed), _) => read.push(parsed),
            (Err(_), Some((open, _))) if !is_json && is_unfinished(&open.payload) => open.payload.push_str(line),
            (Err(cause), _) => log.skipped.push((number, cause)),
        }
    }
    if read.is_empty() {
        let (number, cause) = log.skipped.first().ok_or("the file is empty")?;
        return Err(format!(
            "line {number}: {cause}; a log is JSON Lines with `topic`, `payload` and `time`, or the output of \
             `mosquitto_sub -v` or `-F %j`"
        ));
    }
    // Producers' clocks are trusted only where the recorder kept no time of its own.
    if read.iter().all(|(_, at)| at.is_none()) {
        read.iter_mut().for_each(|(line, at)| *at = event_time(&line.payload));
    }
    let first = read.iter().find_map(|(_, at)| *at);
    let mut now = first.unwrap_or_default();
    log.is_timed = first.is_some();
    for (line, at) in read {
        now = at.unwrap_or(now).max(now);
        log.lines.push(Line { at: now, ..line });
    }
    Ok(log)
}

/// The lines, or the members if the whole text is one JSON array, each with its line number.
fn entries(text: &str) -> Vec<(&str, usize)> {
    let Ok(members) = serde_json::from_str::<Vec<&RawValue>>(text) else {
        return text.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty()).collect();
    };
    let (mut counted, mut number) = (0, 1);
    let numbered = members.into_iter().map(|member| {
        let offset = member.get().as_ptr().addr() - text.as_ptr().addr();
        number += text[counted..offset].matches('\n').count();
        counted = offset;
        (member.get(), number)
    });
    numbered.collect()
}

/// A payload printed over several lines has open brackets until its last one.
fn is_unfinished(payload: &str) -> bool {
    const LONGEST: usize = 1 << 20;
    payload.len() < LONGEST && payload.matches(['{', '[']).count() > payload.matches(['}', ']']).count()
}

fn event_time(payload: &str) -> Option<Time> {
    Fields::of(events::split(payload.as_bytes()).ok()?.first()?).ok()?.at().ok()?
}

fn json_line(line: &str, number: usize) -> Result<(Line, Option<Time>), String> {
    let fields: BTreeMap<String, &RawValue> = serde_json::from_str(line).map_err(|_| "not a whole JSON object")?;
    let field = |names: &[&str]| {
        let (_, raw) = names.iter().find_map(|name| fields.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)))?;
        Some(serde_json::from_str::<String>(raw.get()).unwrap_or_else(|_| raw.get().to_owned()))
            .filter(|text| text != "null")
    };
    let at = field(&["time", "timestamp", "tst", "ts", "at"]).map(|text| {
        instant(&text)
            .ok_or_else(|| format!("`{}` is neither RFC 3339 nor seconds or milliseconds since 1970", shorten(&text)))
    });
    let line = Line {
        number,
        at: Time::default(),
        topic: field(&["topic"]).ok_or("it has no `topic`")?,
        payload: field(&["payload", "message"]).unwrap_or_default(),
        retained: field(&["retain", "retained"]).is_some_and(|flag| flag == "1" || flag == "true"),
    };
    Ok((line, at.transpose()?))
}

/// `topic payload`, perhaps after a time.
fn verbose_line(line: &str, number: usize) -> Result<(Line, Option<Time>), String> {
    let timed = line.split_once(' ').and_then(|(first, rest)| Some((instant(first)?, rest)));
    let (at, rest) = timed.map_or((None, line), |(at, rest)| (Some(at), rest));
    // A topic may hold spaces, so JSON is the surest sign of where it ends.
    let end = [" {", " ["].iter().filter_map(|opening| rest.find(opening)).min().or_else(|| rest.find(' '));
    let (topic, payload) = rest.split_at(end.unwrap_or(rest.len()));
    if !topic.contains('/') || topic.starts_with([' ', '\t', '"', '{', '[', '#']) {
        return Err("it does not begin with a topic".into());
    }
    let payload = Some(payload.trim()).filter(|&payload| payload != "(null)").unwrap_or_default();
    Ok((Line { number, at: Time::default(), topic: topic.into(), payload: payload.into(), retained: false }, at))
}

/// An instant without a zone is taken as UTC, which leaves the times between lines right.
fn instant(text: &str) -> Option<Time> {
    /// As seconds this is the year 5138, and as milliseconds 1973.
    const SECONDS_BELOW: f64 = 1e11;
    if let Ok(number) = text.parse::<f64>() {
        let milliseconds = [
            (SECONDS_BELOW, 1e3),
            (SECONDS_BELOW * 1e3, 1.0),
            (SECONDS_BELOW * 1e6, 1e-3),
            (SECONDS_BELOW * 1e9, 1e-6),
        ]
        .into_iter()
        .find_map(|(below, factor)| (0.0..below).contains(&number).then_some(number * factor))?;
        return Some(Time(milliseconds.round() as i64));
    }
    // Some releases of mosquitto_sub print local time with both a Z and its offset.
    let text = text.replace("Z+", "+").replace("Z-", "-");
    Time::parse(&text).or_else(|_| Time::parse(&format!("{text}Z"))).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Vec<(i64, String, String)> {
        parse(text).unwrap().lines.into_iter().map(|line| (line.at.0, line.topic, line.payload)).collect()
    }

    #[test]
    fn every_recorder_gives_the_same_message() {
        let forms = [
            r#"{"time": "2001-09-09T01:46:40.5Z", "topic": "a/b c", "payload": {"x":1}}"#,
            r#"{"Timestamp": 1000000000500, "Topic": "a/b c", "Payload": "{\"x\":1}"}"#,
            r#"{"tst":"2001-09-09T03:46:40.500000Z+0200","topic":"a/b c","qos":1,"retain":0,"payload":"{\"x\":1}"}"#,
            r#"{"ts": "2001-09-09 01:46:40.5", "topic": "a/b c", "payload": {"x":1}}"#,
            r#"1000000000.500000000 a/b c {"x":1}"#,
            "2001-09-09T01:46:40.5+0000 a/b c {\n\"x\":1\n}",
        ];
        for form in forms {
            assert_eq!(read(form), [(1_000_000_000_500, "a/b c".into(), r#"{"x":1}"#.into())], "{form}");
        }
    }

    #[test]
    fn a_log_without_times_takes_the_events_own() {
        let times: Vec<i64> =
            read("a/b (null)\na/b {\"at\":\"1970-01-01T00:00:02Z\"}\na/c {}").iter().map(|it| it.0).collect();
        assert_eq!(times, [2000, 2000, 2000]);
        assert!(!parse("a/b {}").unwrap().is_timed);
    }

    #[test]
    fn an_array_reads_like_its_lines() {
        let log = parse("[\n{\"topic\": \"a/b\",\n\"ts\": 1},\n7, {\"topic\": \"a/c\"}]").unwrap();
        let lines: Vec<_> = log.lines.iter().map(|line| (line.number, &*line.topic)).collect();
        assert_eq!((lines, log.skipped[0].0), (vec![(2, "a/b"), (4, "a/c")], 4));
    }

    #[test]
    fn a_cut_line_is_reported_and_the_rest_is_read() {
        let log = parse("# recorded\n{\"topic\":\"a/b\",\"payload\":\"1\"}\n{\"topic\":\"a/").unwrap();
        assert_eq!((log.lines.len(), log.skipped.iter().map(|it| it.0).collect::<Vec<_>>()), (1, vec![1, 3]));
    }

    proptest::proptest! {
        #![proptest_config(crate::model::seeded::seeded(512))]

        #[test]
        fn any_text_gives_lines_in_order_of_time(text in r#"([0-9e.]{1,22} |a/b |\{|\}|"topic":"ä",|"ts":[0-9]{1,20}|\n|\PC){0,20}"#) {
            proptest::prop_assert!(parse(&text).ok().is_none_or(|log| log.lines.is_sorted_by_key(|line| (line.at, line.number))));
        }
    }
}
