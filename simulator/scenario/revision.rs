//! Changes to open orders.

/// What the office would like to change, if the order's progress allows it by then.
#[derive(Clone, Debug)]
pub struct Revision {
    pub at: i64,
    pub order: usize,
    pub wish: Wish,
}

#[derive(Clone, Debug)]
pub enum Wish {
    /// It is possible whatever has been done.
    Plain(Change),
    /// By so long.
    Postpone(i64),
    More(usize),
    Fewer(usize),
    /// Up to so many pieces have been worked without the dispatcher.
    Worked(usize),
    /// The step is put into the routing if it is left out, and else taken out.
    Toggle(usize),
}

/// The content of an `update`.
#[derive(Clone, Debug, PartialEq)]
pub enum Change {
    Dates {
        due: Option<i64>,
        deadline: Option<i64>,
        priority: f64,
    },
    After(Vec<String>),
    ReleaseAt(i64),
    Quantity(usize),
    /// So many `more` of the lot `piece` are through the step, which makes `total` in the order.
    Done {
        piece: usize,
        step: usize,
        more: usize,
        total: usize,
    },
    Operations {
        left_out: Option<usize>,
    },
}

impl Change {
    /// Its effect depends on the order's progress, so it is sent under a hold, and must not be overtaken by the `resume`.
    pub fn is_for_control(&self) -> bool {
        matches!(self, Change::Quantity(_) | Change::Done { .. } | Change::Operations { .. })
    }
}
