//! Machines and vehicles with JSON or text topics of their own.

mod disorder;
mod lots;

use serde_json::{Value, json};

use super::{ROOT, Shop, order, outcomes, with};
use crate::{Message, Plant};

const TEXT: &str = "template = '{{order}}'";
const COUNTING: &str = "template = '{{order}}', pointer = '/s', counter = '/n', timestamp = '/t'";
const ECHOING: &str = "template = '{{assignment}}', pointer = '/s', echo = '/id', resend = '10s', \
                       values = { RUN = 'running', IDLE = 'idle', DONE = 'done', GONE = 'offline' }";
const NONE: [&str; 0] = [];

/// The harness takes every payload for JSON, so commands are set aside here.
struct Cell {
    shop: Shop,
    commands: Vec<Message>,
}

fn saw(keys: &str) -> String {
    format!("name = 't'\n[[machines]]\nid = 'saw'\ntopics = {{ state = 'state', command = 'go', {keys} }}\n")
}

impl Cell {
    fn of(toml: &str) -> Cell {
        let shop = Shop::unready(Plant::parse(toml).unwrap(), Default::default(), Default::default());
        Cell { shop, commands: Vec::new() }
    }

    /// The saw has been told to start A, and B waits.
    fn commanded(keys: &str, idle: impl ToString) -> Cell {
        let mut cell = Cell::of(&saw(keys));
        cell.say(idle);
        cell.release("A");
        cell.release("B");
        assert_eq!(cell.sent().len(), 1);
        cell
    }

    fn handle(&mut self, inbound: &[Message]) -> Vec<Value> {
        let published = self.shop.dispatcher.handle(self.shop.now, inbound).unwrap();
        let (ours, commands): (Vec<_>, Vec<_>) = published.into_iter().partition(|it| it.topic.starts_with(ROOT));
        self.commands.extend(commands);
        self.shop.note(ours)
    }

    fn send(&mut self, topic: &str, event: Value) {
        assert_eq!(outcomes(&self.handle(&[Message::new(format!("{ROOT}{topic}"), event.to_string())])), NONE);
    }

    fn release(&mut self, name: &str) {
        self.send("orders", order(name, &[json!({"saw": "60s"})]));
    }

    fn say(&mut self, state: impl ToString) {
        assert_eq!(outcomes(&self.handle(&[Message::new("state", state.to_string())])), NONE);
    }

    fn says(&mut self, states: &str) {
        states.split_whitespace().for_each(|state| self.say(state));
    }

    fn pass(&mut self, seconds: i64) {
        for _ in 0..seconds {
            self.shop.now += 1000;
            self.handle(&[]);
        }
    }

    fn restart(&mut self) {
        // No broker has acknowledged the progress so far, so a start publishes it again.
        let known = self.shop.progress.len();
        self.shop.restart().unwrap();
        self.shop.progress.truncate(known);
        self.shop.dispatcher.connected(self.shop.now);
    }

    /// The payloads of the commands since the last call.
    fn sent(&mut self) -> Vec<String> {
        self.commands.drain(..).map(|it| String::from_utf8(it.payload).unwrap()).collect()
    }

    fn outcome(&mut self) -> (String, String) {
        (self.shop.progress.join(", "), self.sent().join(", "))
    }
}

fn pair(progress: &str, commands: &str) -> (String, String) {
    (progress.into(), commands.into())
}

#[test]
fn each_course_of_states_has_its_outcome() {
    for (states, progress, commands) in [
        ("IDLE IDLE", "", ""),
        ("IDLE run RUN \"IDLE\" IDLE", "A finished", "B"),
        ("RUN FAULT", "", ""),
        ("RUN FAULT FAULT IDLE", "", "A"),
        ("FAULT IDLE", "", "A"),
        ("RUN FAULT RUN IDLE", "A finished", "B"),
        ("RUN FAULT RUN FAULT IDLE", "", "A"),
    ] {
        let mut cell = Cell::of(&saw(TEXT));
        cell.say("IDLE");
        cell.release("A");
        cell.send("orders", with(order("B", &[json!({"saw": "60s"})]), "release_at", "1s"));
        assert_eq!(cell.sent(), ["A"]);
        cell.says(states);
        cell.pass(1);
        assert_eq!(cell.outcome(), pair(progress, commands), "{states}");
        cell.shop.assert_replays();
    }
}

#[test]
fn a_restart_at_any_point_neither_repeats_nor_loses_work() {
    let states = ["IDLE", "RUN", "RUN", "IDLE", "IDLE", "RUN", "IDLE"];
    for (point, is_retained) in (0..states.len()).flat_map(|point| [(point, false), (point, true)]) {
        let mut cell = Cell::commanded(TEXT, "IDLE");
        for (step, state) in states.iter().enumerate() {
            cell.say(state);
            if step == point {
                cell.restart();
                cell.handle(is_retained.then(|| Message::new("state", *state).retain()).as_slice());
                cell.pass(3);
            }
        }
        assert_eq!(cell.outcome(), pair("A finished, B finished", "B"), "{point} {is_retained}");
    }
}

#[test]
fn a_command_that_may_be_lost_is_left_to_the_operator() {
    let mut cell = Cell::commanded(TEXT, "IDLE");
    cell.restart();
    cell.say("IDLE");
    cell.pass(80);
    assert_eq!((cell.outcome(), &cell.shop.retained["alarms"][0]["alarm"]), (pair("", ""), &json!("overrun")));
    cell.send("machines/saw/events", cell.shop.report("saw", "refused"));
    cell.pass(2);
    assert_eq!(cell.sent().len(), 1);
}

#[test]
fn states_that_come_again_after_a_kill_do_not_finish_the_next_work() {
    let mut cell = Cell::commanded(TEXT, "IDLE");
    cell.says("RUN IDLE");
    cell.restart();
    cell.handle(&["RUN", "IDLE"].map(|state| Message { redelivered: true, ..Message::new("state", state) }));
    assert_eq!(cell.outcome(), pair("A finished", "B"));
}

#[test]
fn a_machine_that_runs_other_work_gets_none_and_repeats_are_not_journalled() {
    let mut cell = Cell::of(&saw(TEXT));
    cell.says("IDLE RUN");
    cell.release("A");
    let epoch = cell.shop.view()["epoch"].clone();
    cell.says("RUN RUN");
    assert_eq!((cell.sent().len(), &cell.shop.view()["epoch"]), (0, &epoch));
    cell.say("IDLE");
    let epoch = cell.shop.view()["epoch"].clone();
    cell.says("IDLE IDLE");
    assert_eq!((cell.outcome(), &cell.shop.view()["epoch"]), (pair("", "A"), &epoch));
}

#[test]
fn repeated_states_keep_the_silence_alarm_off() {
    let mut cell = Cell::of(&(saw(TEXT) + "[alarms]\nsilence = '8s'"));
    for _ in 0..6 {
        cell.say("IDLE");
        cell.pass(3);
    }
    assert_eq!(cell.shop.view()["alarms"], json!([]));
    cell.pass(8);
    assert_eq!(cell.shop.view()["alarms"][0]["alarm"], "silent");
}

#[test]
fn work_assigned_in_an_outage_or_at_a_reload_is_commanded_once_afterwards() {
    for reloads in [false, true] {
        let mut cell = Cell::of(&saw(TEXT));
        cell.say("IDLE");
        match reloads {
            true => drop(cell.shop.dispatcher.reload(Plant::parse(&(saw(TEXT) + "return_time = 1")).unwrap()).unwrap()),
            false => cell.shop.dispatcher.disconnected(),
        }
        cell.release("A");
        cell.pass(5);
        assert_eq!(cell.sent(), NONE);
        cell.shop.dispatcher.connected(cell.shop.now);
        cell.pass(5);
        assert_eq!(cell.sent(), ["A"]);
    }
}

#[test]
fn a_counter_tells_an_abort_from_a_finish_and_an_overtaken_state_is_ignored() {
    let mut cell = Cell::commanded(COUNTING, json!({"s": "IDLE", "n": 7}));
    cell.say(json!({"s": "RUN", "n": 7, "t": "2027-01-15T08:00:05Z"}));
    cell.say(json!({"s": "FAULT", "t": 1_800_000_004}));
    cell.say(json!({"s": "FAULT", "t": 1_800_000_004_999_i64}));
    cell.say(json!({"s": "IDLE", "n": 0, "t": 1_800_000_006}));
    assert_eq!(cell.outcome(), pair("", ""));
    cell.say(json!({"s": "IDLE", "n": "1"}));
    cell.say(json!({"s": "IDLE", "n": 2}));
    assert_eq!(cell.outcome(), pair("A finished, B finished", "B"));
}

#[test]
fn a_command_is_repeated_until_it_is_echoed_and_only_its_own_id_counts() {
    let mut cell = Cell::commanded(ECHOING, json!({"s": "IDLE"}));
    let id = super::text(&cell.shop.assignment("saw")["assignment"]);
    cell.say(json!({"s": "RUN", "id": "other"}));
    cell.say(json!({"s": "DONE", "id": "other"}));
    cell.pass(10);
    assert_eq!(cell.outcome(), pair("", &id));
    cell.say(json!({"s": "IDLE", "id": id}));
    cell.pass(30);
    cell.say(json!({"s": "GONE"}));
    assert_eq!((cell.outcome(), &cell.shop.retained["alarms"][0]["alarm"]), (pair("", ""), &json!("silent")));
    cell.restart();
    cell.say(json!({"s": "DONE", "id": id}));
    assert_eq!((cell.sent().len(), cell.shop.progress), (1, vec!["A finished".to_owned()]));
}

#[test]
fn machines_share_a_topic_and_names_stay_text() {
    let drill = r#"[[machines]]
        id = 'drill'
        [machines.topics]
        state = 'state'
        pointer = '/drill'
        values = { false = 'idle', true = 'running' }
        command = 'go/{{order}}'
        template = '{"a": "<\"{{order}}>", "b": {{order}}, "c": {{piece}}}'"#;
    let mut cell = Cell::of(&(saw("template = 'x', pointer = '/saw', values = { 0 = 'idle', 1 = 'running' }") + drill));
    cell.say(json!({"drill": false}));
    cell.say(json!({"saw": 0.0}));
    let name = r#"a/+#", "x": \{{piece}}"#;
    cell.send("orders", order(name, &[json!({"drill": 5}), json!({"saw": 5})]));
    assert_eq!(cell.commands[0].topic, r#"go/a%2F%2B%23", "x": \{{piece}}"#);
    let payload: Value = serde_json::from_str(&cell.sent()[0]).unwrap();
    assert_eq!(payload, json!({"a": format!("<\"{name}>"), "b": name, "c": 1}));
    cell.say(json!({"drill": true, "saw": 0}));
    cell.say(json!({"drill": false, "saw": "0"}));
    assert_eq!(cell.sent(), ["x"]);
    for bad in [&b"{"[..], b"\xff", b"{}", br#"{"saw": 9}"#, br#"{"saw": [1]}"#] {
        assert_eq!(outcomes(&cell.handle(&[Message::new("state", bad)])), ["bad-event"]);
    }
}

#[test]
fn a_vehicle_is_sent_one_stop_at_a_time() {
    let mut cell = Cell::of(
        "name = 't'
        locations = [{ id = 'dock', x = 0, y = 0, chargers = 1 }, { id = 'bay', x = 30, y = 0 }]
        [[vehicles]]
        id = 'cart'
        location = 'dock'
        battery = { range = 9000, charge_time = '1h' }
        [vehicles.topics]
        state = 'state'
        pointer = '/s'
        location = '/at'
        x = '/x'
        y = '/y'
        battery = '/b'
        command = 'go'
        template = '{{action}} {{order}} {{location}} {{x}}'",
    );
    cell.say(json!({"s": "IDLE", "at": "dock", "b": 90}));
    cell.send("orders", json!({"type": "release", "order": "D", "from": "dock", "to": "bay"}));
    assert_eq!(cell.sent(), ["pick D dock 0.0"]);
    cell.says(r#"{"s":"RUN"} {"s":"IDLE"} {"s":"RUN","at":"aisle","x":12,"y":0,"b":80}"#);
    let view = cell.shop.view();
    assert_eq!((&view["vehicles"][0]["x"], &view["vehicles"][0]["battery"]), (&json!(12.0), &json!(80.0)));
    cell.say(json!({"s": "RUN", "x": 12.1, "y": 0, "b": 79.9}));
    assert_eq!(cell.shop.view()["epoch"], view["epoch"]);
    cell.restart();
    cell.says(r#"{"s":"RUN"} {"s":"IDLE","at":"bay"}"#);
    assert_eq!(cell.outcome(), pair("D finished", "drop D bay 30.0"));
}

#[test]
fn a_mapping_that_cannot_work_is_refused() {
    for (keys, cause) in [
        ("template = '{{ordr}}'", "did you mean `order`?"),
        ("template = '{{order'", "lacks its closing"),
        ("template = '{\"a\": {{order}}'", "begins as JSON"),
        ("template = 'x', pointr = '/s'", "did you mean `pointer`?"),
        ("template = 'x', pointer = 'a.b'", "is no JSON pointer"),
        ("template = 'x', counter = '/n'", "the payload is text"),
        ("template = 'x', pointer = '/s', echo = '/id'", "no `{{assignment}}`"),
        ("template = 'x', pointer = '/s', battery = '/b'", "only a vehicle"),
        ("template = 'x', resend = '5s'", "the same work twice"),
        ("template = 'x', values = { RUN = 'running' }", "no value means `idle`"),
        ("template = 'x', values = { on = 'running', ON = 'idle' }", "listed twice"),
    ] {
        let error = Plant::parse(&saw(keys)).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    let twins = saw(TEXT) + &saw(TEXT).replace("name = 't'", "").replace("saw", "drill");
    assert!(Plant::parse(&twins).unwrap_err().to_string().contains("`saw` has the same state"));
}
