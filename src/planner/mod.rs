//! Searches for better plans than the criterion finds alone.
#![allow(dead_code)]

pub(crate) mod analysis;
pub(crate) mod bound;
pub(crate) mod search;
