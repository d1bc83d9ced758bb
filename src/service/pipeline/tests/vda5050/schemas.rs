//! Each version's words, and the official JSON schemas, which are not part of this repository.

use super::*;

/// Every kind of message, node and action that is sent.
fn traffic(version: &str) -> Vec<(String, Value)> {
    let mut hall = Hall::with("", &["v", "w"], BATTERY, &format!("version = '{version}'"));
    hall.connection("v", "ONLINE", false);
    hall.say("v", json!({}));
    hall.release("A", 10, 30);
    hall.obey("v", 1);
    hall.accept("v");
    hall.change("v", between_nodes(17.0));
    hall.say("v", error("FATAL"));
    hall.obey("w", 1);
    hall.change("w", json!({"batteryState": {"batteryCharge": 40, "charging": true}}));
    hall.obey("w", 1);
    hall.pass(30);
    let sent = json!(hall.sent).to_string();
    for kind in ["pick", "drop", "startCharging", "stopCharging", "cancelOrder", "stateRequest"] {
        assert!(sent.contains(&format!("\"{kind}\"")), "{kind}");
    }
    [hall.sent, super::passages::driven(version).sent].concat()
}

#[test]
fn each_version_gets_its_own_words() {
    for (version, deviation) in
        [("2.0.0", json!(0.5)), ("2.1.0", json!(0.5)), ("3.0.0", json!({"a": 0.5, "b": 0.5, "theta": 0}))]
    {
        let [(_, instant), (_, order), ..] = &traffic(version)[..] else { panic!() };
        assert_eq!(order["version"], version);
        assert_eq!(order["nodes"][0]["nodePosition"]["allowedDeviationXY"], deviation);
        assert_eq!(order["edges"][0]["startNodeId"].is_null(), version == "3.0.0");
        assert_eq!(instant["instantActions"] == instant["actions"], version == "2.0.0");
    }
}

/// `VDA5050_SCHEMAS` names a folder with `2.1/order.schema`, `3.0/instantActions.schema` and so on.
#[test]
fn all_that_is_sent_passes_the_official_schemas() {
    let Some(folder) = std::env::var_os("VDA5050_SCHEMAS").map(std::path::PathBuf::from) else {
        return eprintln!("skipped, as VDA5050_SCHEMAS is not set");
    };
    for (version, subfolder) in [("2.0.0", "2.1"), ("2.1.0", "2.1"), ("3.0.0", "3.0")] {
        for (topic, message) in traffic(version) {
            let file = folder.join(subfolder).join(format!("{}.schema", topic.split_once('/').unwrap().1));
            let (mut schemas, mut compiler) = (boon::Schemas::new(), boon::Compiler::new());
            compiler.enable_format_assertions();
            compiler
                .add_resource("urn:vda5050", serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap())
                .unwrap();
            let schema = compiler.compile("urn:vda5050", &mut schemas).unwrap();
            schemas.validate(&message, schema).unwrap_or_else(|error| panic!("{message}\n{error:#}"));
            assert!(schemas.validate(&with(message, "headerId", "one"), schema).is_err());
        }
    }
}
