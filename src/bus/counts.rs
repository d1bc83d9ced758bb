//! A device's counts of good and scrap pieces, as a `finished` that cannot be rejected for them.

use serde_json::{Value, json};

use super::adapter::Resource;

/// None where the device does not tell.
#[derive(Clone, Copy, Default)]
pub(super) struct Counts {
    pub good: Option<u64>,
    pub scrap: Option<u64>,
}

/// Of the payload of an assignment topic.
pub(super) fn quantity_in(assignment: &Value) -> u64 {
    assignment["quantity"].as_u64().unwrap_or(1)
}

impl Counts {
    /// A device cannot mend a rejected event, and would be left with its work. Good pieces count first, as a machine
    /// that has replaced its scrap has them all. The quantity is None for an assignment that is no longer known.
    pub fn finished(self, machine: &Resource, assignment: &str, quantity: Option<u64>) -> Value {
        let (mut good, mut scrap) = (self.good, self.scrap.unwrap_or(0));
        if good.is_none() && scrap == 0 {
            return json!({"type": "finished", "assignment": assignment});
        }
        if let Some(quantity) = quantity {
            let counted = good.unwrap_or(0).saturating_add(scrap);
            if counted > quantity {
                tracing::warn!(
                    ?machine,
                    assignment,
                    "it counts {counted} pieces of {quantity}; the excess is left out"
                );
            }
            let kept = good.unwrap_or(quantity.saturating_sub(scrap)).min(quantity);
            (good, scrap) = (Some(kept), scrap.min(quantity - kept));
        }
        json!({"type": "finished", "assignment": assignment, "good": good, "scrap": scrap})
    }
}
