//! A shadow beside a dispatcher that is in charge.

use super::*;
use crate::Policy;

/// Plays three orders through a live dispatcher, and shows the shadow all of the bus, one batch an event.
fn shadow_of(policy: Policy) -> Shop {
    let plant = plant("objective = 'flow-time'", &["a"]);
    let mut live = Shop::unready(plant.clone(), Role { policy, shadow_prefix: None }, Settings::default());
    let mut shadow =
        Shop::unready(plant, Role { policy: Policy::Almm, shadow_prefix: Some("trial".into()) }, Settings::default());
    let orders = [30, 20, 10].map(|seconds| order(&format!("N{seconds}"), &[json!({"a": seconds})]));
    for step in 0..5 {
        let (topic, payload) = match step {
            0 => ("orders", json!(orders)),
            1 => ("machines/a/events", json!({"type": "ready"})),
            _ => ("machines/a/events", live.report("a", "finished")),
        };
        let mut bus = vec![Message::new(format!("{ROOT}{topic}"), payload.to_string())];
        live.handle(&bus).unwrap();
        bus.extend(live.published.iter().filter(|message| message.topic.ends_with("/assignment")).cloned());
        assert_eq!(shadow.handle(&bus), Ok(Vec::new()));
        assert!(shadow.published.iter().all(|message| message.topic.starts_with("trial/t/")));
        if step == 1 {
            assert!(String::from_utf8_lossy(&shadow.published[0].payload).contains(r#""order":"N10""#));
            shadow.restart().unwrap();
        }
    }
    shadow
}

#[test]
fn it_follows_the_real_assignments_and_counts_where_it_would_have_differed() {
    for (policy, agreed) in [(Policy::Almm, 3), (Policy::Fifo, 1)] {
        let mut shadow = shadow_of(policy);
        assert_eq!(shadow.view()["shadow"], json!({"agreed": agreed, "differed": 3 - agreed}));
        assert_eq!(shadow.progress.len(), 3);
        shadow.assert_replays();
    }
}
