//! A plant together with orders for it.

use crate::model::{Name, Plant, PlantSpec, Release, Routing, check_name};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Workload {
    pub plant: PlantSpec,
    pub orders: Vec<Release>,
}

impl Workload {
    /// Whether the plant and every routing would be accepted.
    pub fn check(&self) -> Result<(), String> {
        let plant = Plant::build(self.plant.clone()).map_err(|fault| fault.cause)?;
        for order in &self.orders {
            check_name("order id", &order.order)?;
            if let Some(operations) = &order.operations {
                Routing::build(&plant, operations, None)
                    .map_err(|fault| format!("order `{}`: {}", order.order, fault.cause))?;
            }
        }
        Ok(())
    }
}

/// A file's name made fit to be a plant's, which is part of every MQTT topic.
pub(super) fn plant_name(file_stem: &str) -> Name {
    const LETTERS: usize = 60;
    let words = file_stem.split(|letter: char| !letter.is_alphanumeric() && !"_.".contains(letter));
    let name: String =
        words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-").chars().take(LETTERS).collect();
    if name.is_empty() { "plant".into() } else { name.into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plant_name_has_no_topic_syntax() {
        assert_eq!(&*plant_name("Halle #2 + Süd (1)"), "Halle-2-Süd-1");
        assert_eq!(&*plant_name("#"), "plant");
    }
}
