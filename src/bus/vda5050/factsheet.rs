//! What a vehicle's factsheet says of the orders that it can take.

use serde_json::Value;

/// Each with how many more nodes than that an order can have.
const LIMITS: [(&str, u64); 4] =
    [("order.nodes", 0), ("order.edges", 1), ("state.nodeStates", 0), ("state.edgeStates", 1)];

/// In one message. None if it states no limit, for which the specification also allows 0.
pub(super) fn most_nodes(payload: &[u8]) -> Result<Option<usize>, String> {
    let sheet: Value =
        serde_json::from_slice(payload).map_err(|cause| format!("this is no VDA 5050 factsheet: {cause}"))?;
    let lists = ["maxArrayLens", "maximumArrayLengths"].map(|name| &sheet["protocolLimits"][name]);
    let limits = lists.into_iter().flat_map(|list| {
        LIMITS
            .into_iter()
            .filter_map(|(name, more)| Some(list[name].as_u64().filter(|&it| it > 0)?.saturating_add(more)))
    });
    // With fewer than two, no order would lead anywhere.
    Ok(limits.min().and_then(|most| usize::try_from(most.max(2)).ok()))
}
