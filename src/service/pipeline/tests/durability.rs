//! Restarts, failing disks, damage, and changes of the plant.

use proptest::prelude::*;

use super::*;
use crate::journal::repair;
use crate::model::Span;
use crate::model::seeded::seeded;
use crate::{Disk, Policy};

/// Releases and finishes that many orders, a minute apart.
fn shop_after(orders: usize, settings: Settings) -> Shop {
    let mut shop = Shop::unready(plant("", &["a"]), Role::default(), settings);
    shop.machine("a", json!({"type": "ready"}));
    for number in 0..orders {
        shop.orders(&[order(&format!("N{number}"), &[json!({"a": 60})])]);
        shop.pass(60);
        shop.finish("a");
        shop.published.clone().iter().for_each(|message| shop.dispatcher.delivered(message));
    }
    shop
}

fn small_segments() -> Settings {
    Settings { segment_bytes: 1, ..Settings::default() }
}

fn last_segment(shop: &Shop) -> (String, Vec<u8>) {
    shop.disk.files().into_iter().rfind(|(name, _)| name.ends_with(".journal")).unwrap()
}

#[test]
fn assignments_come_before_progress_and_receipts() {
    let mut shop = Shop::open(plant("", &["a"]));
    shop.orders(&[order("A", &[json!({"a": 1})]), order("B", &[json!({"a": 2})])]);
    shop.machine("a", with(shop.report("a", "finished"), "id", 1));
    let topics: Vec<&str> = shop.published.iter().map(|message| &message.topic[ROOT.len()..]).collect();
    assert_eq!(topics, ["machines/a/assignment", "progress", "receipts"]);
}

#[test]
fn a_restart_keeps_the_recorded_decision_even_under_another_policy() {
    let mut shop = Shop::open(plant("objective = 'flow-time'", &["a"]));
    shop.orders(&[order("long", &[json!({"a": 30})]), order("short", &[json!({"a": 10})])]);
    let before = shop.assignment("a");
    shop.role.policy = Policy::Mwkr;
    shop.restart().unwrap();
    assert_eq!((shop.work("a"), shop.assignment("a")), ("short/o1".into(), before));
    shop.assert_replays();
}

#[test]
fn progress_is_repeated_after_a_crash_until_the_broker_has_it() {
    let mut shop = shop_after(1, Settings::default());
    shop.restart().unwrap();
    assert_eq!(shop.progress, ["N0 finished"; 2]);
    shop.dispatcher.standing_messages().iter().for_each(|message| shop.dispatcher.delivered(message));
    shop.handle(&[]).unwrap();
    shop.restart().unwrap();
    assert_eq!(shop.progress.len(), 2);
}

#[test]
fn a_full_disk_publishes_nothing_and_loses_nothing() {
    let mut shop = Shop::open(plant("", &["a"]));
    let release = [Message::new(format!("{ROOT}orders"), with(order("A", &[json!({"a": 1})]), "id", 1).to_string())];
    let standing = shop.dispatcher.standing_messages();
    shop.disk.set_full(true);
    assert!(shop.handle(&release).is_err() && shop.handle(&release).is_err());
    assert_eq!(shop.dispatcher.standing_messages(), standing);
    shop.disk.set_full(false);
    assert_eq!(outcomes(&shop.handle(&release).unwrap()), ["applied", "duplicate"]);
    shop.restart().unwrap();
    assert_eq!(shop.work("a"), "A/o1");
}

#[test]
fn a_tail_torn_at_any_byte_is_cut_and_the_rest_is_kept() {
    let mut shop = shop_after(1, Settings::default());
    let sound = last_segment(&shop).1.len();
    shop.orders(&[order("torn", &[json!({"a": 1})])]);
    let (name, bytes) = last_segment(&shop);
    for (length, zeroed) in (sound..bytes.len()).flat_map(|length| [(length, false), (length, true)]) {
        let mut torn = bytes[..length].to_vec();
        torn.resize(if zeroed { bytes.len() } else { length }, 0);
        shop.disk.put(&name, torn);
        shop.restart().unwrap();
        let view = shop.view();
        assert_eq!((&view["open_orders"], &view["measures"]["finished_orders"]), (&json!(0), &json!(1)), "{length}");
    }
    shop.assert_replays();
}

#[test]
fn damage_to_any_earlier_byte_stops_the_start_and_changes_nothing() {
    let mut shop = shop_after(1, Settings::default());
    let acknowledged = last_segment(&shop).1.len();
    shop.dispatcher.stop();
    shop.handle(&[]).unwrap();
    let (name, bytes) = last_segment(&shop);
    for offset in 0..acknowledged {
        let mut damaged = bytes.clone();
        damaged[offset] ^= 0x10;
        shop.disk.put(&name, damaged.clone());
        let error = shop.restart().unwrap_err().to_string();
        assert!(
            error.starts_with(&format!("{name}: damaged at offset ")) && error.contains("dispatchd repair"),
            "{error}"
        );
        assert_eq!(last_segment(&shop).1, damaged);
    }
}

#[test]
fn repair_keeps_what_precedes_the_damage_and_never_reuses_an_id() {
    let mut shop = shop_after(1, Settings::default());
    let sound = last_segment(&shop).1.len();
    shop.orders(&[order("lost", &[json!({"a": 1})])]);
    let lost_id = shop.assignment("a")["assignment"].clone();
    shop.finish("a");
    let (name, mut bytes) = last_segment(&shop);
    bytes[sound + 20] ^= 1;
    shop.disk.put(&name, bytes.clone());
    assert!(repair(&mut shop.disk).unwrap().contains("are lost"));
    assert_eq!(shop.disk.read(&format!("{name}.damaged")).unwrap(), bytes);
    shop.restart().unwrap();
    shop.orders(&[order("new", &[json!({"a": 1})])]);
    assert_eq!(shop.view()["measures"]["finished_orders"], 1);
    assert_ne!(shop.assignment("a")["assignment"], lost_id);
}

#[test]
fn repair_rebuilds_a_damaged_snapshot_from_the_segment_before() {
    let mut shop = shop_after(10, small_segments());
    let (name, sound) = last_segment(&shop);
    let mut damaged = sound.clone();
    damaged[100] ^= 1;
    shop.disk.put(&name, damaged);
    assert!(repair(&mut shop.disk).unwrap().contains("No epoch was lost"));
    assert_eq!(last_segment(&shop).1, sound);
}

#[test]
fn retention_removes_only_what_is_older_and_the_rest_replays() {
    let kept_whole = shop_after(60, small_segments());
    let mut shop = shop_after(60, Settings { retention: Span::from_seconds(600), ..small_segments() });
    assert!((2..kept_whole.disk.files().len()).contains(&shop.disk.files().len()));
    let (_, oldest) = crate::journal::Reader::open(&shop.disk, None).unwrap();
    assert!(oldest.state().now() <= Time(shop.now - 600_000));
    shop.assert_replays();
    shop.restart().unwrap();
    assert_eq!(shop.view()["measures"]["finished_orders"], 60);
}

#[test]
fn replay_notices_a_missing_segment() {
    let mut shop = shop_after(30, small_segments());
    let second = shop.disk.files().into_keys().nth(1).unwrap();
    shop.disk.remove(&second).unwrap();
    assert!(crate::verify_journal(&shop.disk).unwrap_err().to_string().contains("follows epoch"));
}

#[test]
fn replay_shows_the_first_difference_with_both_reasons() {
    let mut shop = Shop::open(plant("objective = 'flow-time'", &["a"]));
    shop.orders(&[order("long", &[json!({"a": 30})]), order("short", &[json!({"a": 10})])]);
    let (name, bytes) = last_segment(&shop);
    shop.disk.put(
        &name,
        crate::journal::memory::rewritten(&bytes, r#""policy":"almm","shadow""#, r#""policy":"mwkr","shadow""#),
    );
    let difference = crate::verify_journal(&shop.disk).unwrap_err().to_string();
    let lines: Vec<&str> = difference.lines().collect();
    assert!(lines[0].ends_with("differs for machine `a`"), "{difference}");
    assert!(lines[1].contains("recorded: o1 of short") && lines[1].contains("beats o1 of long"), "{difference}");
    assert!(lines[2].contains("replayed: o1 of long") && lines[2].contains("mwkr rule"), "{difference}");
}

#[test]
fn a_changed_plant_keeps_running_work_and_uses_its_new_machines() {
    let mut shop = Shop::open(plant("", &["gone", "a"]));
    shop.orders(&[order("A", &[json!({"a": 10}), json!({"gone": 1, "a": 50})])]);
    shop.plant = plant("", &["a", "new"]);
    assert_eq!(shop.dispatcher.reload(shop.plant.clone()), Ok(true));
    shop.machine("new", json!({"type": "ready"}));
    shop.orders(&[order("B", &[json!({"new": 1})])]);
    shop.restart().unwrap();
    shop.finish("a");
    assert_eq!([shop.work("a"), shop.work("new")], ["A/o2", "B/o1"]);
    shop.assert_replays();
}

#[test]
fn a_change_that_strands_work_is_refused_with_its_cause() {
    let mut shop = Shop::open(plant("", &["a", "b"]));
    shop.orders(&[order("A", &[json!({"a": 10}), json!({"b": 1})])]);
    let refusals = [
        (plant("", &["a"]), "order `A` still needs `o2`, which runs only on `b`"),
        (plant("", &["b"]), "machine `a` is gone, but is running o1 of A"),
        (Plant::parse("name = 'u'\n[[machines]]\nid = 'a'").unwrap(), "belongs to plant `t`"),
    ];
    for (changed, cause) in refusals {
        assert!(shop.dispatcher.reload(changed.clone()).unwrap_err().to_string().contains(cause));
        shop.plant = changed;
        assert!(shop.restart().unwrap_err().to_string().contains(cause));
    }
    shop.finish("a");
    assert_eq!(shop.work("b"), "A/o2");
}

proptest! {
    #![proptest_config(seeded(256))]

    /// The checksums are made to fit, so this reaches what lies behind them.
    #[test]
    fn no_content_makes_the_reader_panic(from in "[0-9]|null|\"a\"|done|running|true", to in "[0-9]{1,19}|null|\"b\"|blocked|-1") {
        let mut shop = shop_after(4, small_segments());
        shop.orders(&[order("A", &[json!({"a": 1}), json!({"a": 2})])]);
        for (name, bytes) in shop.disk.files() {
            shop.disk.put(&name, crate::journal::memory::rewritten(&bytes, &from, &to));
        }
        for error in [crate::verify_journal(&shop.disk), shop.restart()].into_iter().filter_map(Result::err) {
            let message = error.to_string();
            prop_assert!([".journal", "differs", "plant"].iter().any(|word| message.contains(word)), "{message}");
        }
    }
}
