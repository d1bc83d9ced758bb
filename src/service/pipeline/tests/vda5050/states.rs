//! What states and connection messages tell the engine, and what they do not.

use super::*;

#[test]
fn states_that_change_nothing_are_not_journalled() {
    let mut hall = Hall::with("", &["v"], BATTERY, "");
    hall.release("A", 10, 30);
    hall.accept("v");
    let epochs = hall.epochs();
    for step in 1..90 {
        hall.change("v", between_nodes(f64::from(step) / 10.0));
        hall.say("v", json!({"driving": step % 9 > 0, "batteryState": {"batteryCharge": 100 - step / 5}}));
    }
    assert_eq!(hall.epochs(), epochs);
}

#[test]
fn an_idle_battery_is_told_in_steps() {
    let mut hall = Hall::with("", &["v"], BATTERY, "");
    let told = [(0, 97), (0, 95), (59, 94), (1, 94)].map(|(seconds, level)| {
        hall.pass(seconds);
        hall.say("v", json!({"batteryState": {"batteryCharge": level}}));
        hall.view("v")["battery"].as_f64().unwrap()
    });
    assert_eq!(told, [100.0, 95.0, 95.0, 94.0]);
}

#[test]
fn states_keep_the_alarm_for_silence_away() {
    let mut hall = Hall::with("[alarms]\nsilence = '20s'", &["v"], "", "");
    for _ in 0..60 {
        hall.pass(1);
        hall.say("v", json!({}));
        assert_eq!(hall.shop.alarm_kinds(), [""; 0]);
    }
    hall.pass(21);
    assert_eq!(hall.shop.alarm_kinds(), ["silent"]);
}

#[test]
fn only_grave_errors_and_other_modes_are_breakdowns() {
    let levels = [("WARNING", "idle"), ("URGENT", "idle"), ("CRITICAL", "idle"), ("FATAL", "down")];
    let modes = [("SEMIAUTOMATIC", "idle"), ("INTERVENED", "idle"), ("SERVICE", "down"), ("STARTUP", "down")];
    let errors = levels.map(|(level, state)| (error(level), state));
    for (change, state) in errors.into_iter().chain(modes.map(|(mode, state)| (json!({"operatingMode": mode}), state)))
    {
        let mut hall = Hall::new(&["v"]);
        hall.say("v", change);
        assert_eq!(hall.view("v")["state"], state);
        hall.say("v", idle_at(0));
        assert_eq!(hall.view("v")["state"], "idle");
    }
}

#[test]
fn a_critical_error_ends_the_order_but_not_the_vehicles_day() {
    let mut hall = Hall::new(&["v"]);
    hall.release("A", 10, 30);
    hall.accept("v");
    hall.say("v", error("CRITICAL"));
    assert_eq!(hall.view("v")["state"], "down");
    hall.say("v", json!({"nodeStates": [], "actionStates": []}));
    assert_eq!(hall.view("v")["state"], "busy");
}

#[test]
fn an_emergency_stop_holds_the_order_back() {
    let mut hall = Hall::new(&["v"]);
    hall.say("v", json!({"safetyState": {"eStop": "MANUAL"}}));
    hall.release("A", 10, 30);
    assert_eq!(hall.orders("v").len(), 0);
    hall.say("v", json!({"safetyState": {"eStop": "NONE"}}));
    assert_eq!(hall.orders("v").len(), 1);
}

#[test]
fn a_lost_vehicle_breaks_down_where_it_was_last_seen_if_the_plant_file_says_when() {
    let mut hall = Hall::with("", &["v", "w"], "", "down_after = '1m'");
    hall.release("A", 10, 30);
    hall.obey("v", 1);
    hall.accept("v");
    hall.say("v", between_nodes(14.0));
    hall.connection("v", "CONNECTIONBROKEN", false);
    hall.pass(59);
    assert_eq!((&*hall.shop.route("v"), hall.orders("w").len()), ("drop A 30!", 0));
    hall.pass(1);
    assert_eq!((&hall.view("v")["state"], &hall.shop.stops("w")[0]["x"]), (&json!("down"), &json!(14.0)));
}

#[test]
fn unreadable_and_retained_states_change_nothing() {
    let mut hall = Hall::new(&["v"]);
    hall.release("A", 10, 30);
    hall.accept("v");
    let epochs = hall.epochs();
    for payload in ["{}", "[]", "ONLINE", r#"{"orderId": "x", "errors": 3}"#, r#"{"connectionState": "ASLEEP"}"#] {
        assert_eq!(hall.publish("v/state", payload, false), ["bad-event"]);
        assert_eq!(hall.publish("v/connection", payload, false), ["bad-event"]);
    }
    hall.publish("v/state", idle_at(30), true);
    hall.pass(5);
    assert_eq!((hall.epochs(), hall.orders("v").len()), (epochs, 1));
}
