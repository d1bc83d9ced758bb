//! States that come twice or tell of other work, outages, and operators.

use super::*;

fn again(cell: &mut Cell, states: &str) {
    for state in states.split_whitespace() {
        cell.handle(&[Message { redelivered: true, ..Message::new("state", state) }]);
    }
}

#[test]
fn redelivered_states_end_running_work_only_if_no_running_follows() {
    for (states, afterwards, progress, commands) in [
        ("IDLE RUN", "", "", ""),
        ("RUN IDLE IDLE RUN", "", "", ""),
        ("FAULT IDLE RUN", "", "", ""),
        ("IDLE RUN IDLE", "", "A finished", "B"),
        ("IDLE", "FAULT", "A finished", ""),
    ] {
        for restarts in [false, true] {
            let mut cell = Cell::commanded(TEXT, "IDLE");
            cell.says("IDLE RUN");
            if restarts {
                cell.restart();
            }
            cell.shop.dispatcher.connected(cell.shop.now);
            again(&mut cell, states);
            cell.says(afterwards);
            cell.pass(3);
            assert_eq!(cell.outcome(), pair(progress, commands), "{states} {restarts}");
        }
    }
}

#[test]
fn a_redelivered_count_does_not_rise_a_second_time() {
    let mut cell = Cell::commanded(COUNTING, json!({"s": "IDLE", "n": 8}));
    cell.say(json!({"s": "RUN", "n": 8}));
    again(&mut cell, r#"{"s":"RUN","n":7} {"s":"IDLE","n":8} {"s":"RUN","n":8}"#);
    cell.say(json!({"s": "IDLE", "n": 8}));
    assert_eq!(cell.outcome(), pair("", ""));
    cell.say(json!({"s": "IDLE", "n": 9}));
    assert_eq!(cell.outcome(), pair("A finished", "B"));
}

#[test]
fn a_run_under_another_id_is_not_ours() {
    for (states, progress) in [
        ("RUN:ours FAULT:ours RUN:manual IDLE:manual", ""),
        ("RUN:ours RUN:manual IDLE:", ""),
        ("IDLE:ours RUN:manual IDLE:manual", ""),
        ("RUN:ours RUN:manual RUN:ours IDLE:ours", "A finished"),
        ("RUN:ours RUN: IDLE:0", "A finished"),
    ] {
        let mut cell =
            Cell::commanded("template = '{{assignment}}', pointer = '/s', echo = '/id'", json!({"s": "IDLE"}));
        let ours = cell.shop.assignment("saw")["assignment"].clone();
        for (state, id) in states.split(' ').filter_map(|it| it.split_once(':')) {
            cell.say(json!({"s": state, "id": if id == "ours" { ours.clone() } else { id.into() }}));
        }
        assert_eq!(cell.outcome().0, progress, "{states}");
    }
}

#[test]
fn a_state_that_is_heard_after_the_connection_is_lost_lets_no_command_out() {
    let mut cell = Cell::commanded(TEXT, "IDLE");
    cell.say("RUN");
    cell.shop.dispatcher.disconnected();
    cell.say("IDLE");
    cell.pass(5);
    assert_eq!(cell.outcome(), pair("A finished", ""));
    cell.shop.dispatcher.connected(cell.shop.now);
    cell.pass(5);
    assert_eq!(cell.sent(), ["B"]);
}

#[test]
fn no_command_goes_out_for_work_that_the_same_epoch_withdraws() {
    let mut cell = Cell::of(&saw(TEXT));
    cell.say("IDLE");
    cell.shop.dispatcher.disconnected();
    cell.release("A");
    cell.shop.dispatcher.connected(cell.shop.now);
    let down = Message::new(format!("{ROOT}control"), json!({"type": "down", "machine": "saw"}).to_string());
    cell.handle(&[Message::new("state", "IDLE"), down]);
    cell.pass(5);
    assert_eq!(cell.sent(), NONE);
}

#[test]
fn a_machine_whose_work_an_operator_withdrew_goes_on_once_it_is_idle_unless_it_is_marked() {
    for (topic, kind, commands) in
        [("control", "take-back", 1), ("machines/saw/events", "down", 1), ("control", "down", 0)]
    {
        let mut cell = Cell::commanded(TEXT, "IDLE");
        cell.say("RUN");
        cell.send(topic, json!({"type": kind, "machine": "saw"}));
        cell.say("IDLE");
        cell.pass(10);
        assert_eq!(cell.sent().len(), commands, "{kind} on {topic}");
        cell.send("control", json!({"type": "up", "machine": "saw"}));
        assert_eq!(cell.sent().len(), 1 - commands, "{kind} on {topic}");
    }
}
