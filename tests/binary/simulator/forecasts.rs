//! The measures of `run --forecasts`.

use serde_json::{Value, json};

use super::{simulate, stdout};
use crate::support::Folder;

#[test]
fn ends_that_are_certain_are_forecast_without_an_error() {
    let order = |name| json!({"type": "release", "order": name, "product": "lid"});
    let folder = Folder::with(&[
        (
            "plant.toml",
            "name = 'p'\nmachines = [{id = 'a'}]\nproducts = [{id = 'lid', operations = [{id = 'o', on = {a = '1h'}}]}]",
        ),
        ("orders.json", &json!([order("A"), order("B"), order("C")]).to_string()),
    ]);
    let printed = stdout(simulate(&folder.path(""), "run plant.toml --orders orders.json --forecasts --json"));
    let measures: Value = serde_json::from_str(&printed).unwrap();
    // They end after one, two and three hours, where the mean cycle time gives two for all.
    let at_release = |key| measures[format!("{key}_at_release")].as_f64().unwrap();
    assert_eq!(["ends_in_range", "median_error", "median_plain_error"].map(at_release), [1.0, 0.0, 3600.0]);
}
