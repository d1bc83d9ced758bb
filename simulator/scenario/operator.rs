//! What an operator does to the plant, and later undoes. Everything goes by position.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Equipment {
    Machine(usize),
    Vehicle(usize),
    Resource(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Intervention {
    Hold {
        order: usize,
    },
    Expedite {
        order: usize,
    },
    Pin {
        order: usize,
        step: usize,
        machine: usize,
    },
    /// Of whatever the machine is working on by then.
    TakeBack {
        machine: usize,
        assignment: Option<String>,
    },
    Down {
        equipment: Equipment,
        until: Option<i64>,
    },
    Pause,
}

#[derive(Clone, Debug)]
pub struct Episode {
    pub at: i64,
    /// From its receipt.
    pub lasts: i64,
    pub intervention: Intervention,
}

impl Intervention {
    pub fn order(&self) -> Option<usize> {
        match *self {
            Intervention::Hold { order } | Intervention::Expedite { order } | Intervention::Pin { order, .. } => {
                Some(order)
            }
            _ => None,
        }
    }

    /// The machine or vehicle that it stops.
    pub fn stops(&self) -> Option<Equipment> {
        match *self {
            Intervention::TakeBack { machine, .. } => Some(Equipment::Machine(machine)),
            Intervention::Down { equipment: Equipment::Resource(_), .. } => None,
            Intervention::Down { equipment, .. } => Some(equipment),
            _ => None,
        }
    }

    /// Whether the end of one would also end the other.
    pub fn clashes_with(&self, other: &Intervention) -> bool {
        match (self, other) {
            (Intervention::Down { equipment: one, .. }, Intervention::Down { equipment: other, .. }) => one == other,
            _ => self == other,
        }
    }
}
