//! Sparkplug's scalar datatypes, from the wire to text and back.

use std::ops::RangeInclusive;

use super::payload::Wire;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Datatype(pub u32);

impl Datatype {
    const FLOAT: Datatype = Datatype(9);
    const DOUBLE: Datatype = Datatype(10);
    pub const BOOLEAN: Datatype = Datatype(11);

    /// String or Text.
    pub fn is_text(self) -> bool {
        matches!(self.0, 12 | 14)
    }

    pub fn is_number(self) -> bool {
        (1..=10).contains(&self.0)
    }

    /// With Boolean, DateTime and UUID.
    pub fn is_scalar(self) -> bool {
        (1..=15).contains(&self.0)
    }

    /// Int8 to Int64 are 1 to 4, UInt8 to UInt64 are 5 to 8, and DateTime is 13.
    fn range(self) -> Option<RangeInclusive<i128>> {
        let size = |step: u32| 1_i128 << (8_u32 << step);
        match self.0 {
            1..=4 => Some(-size(self.0 - 1) / 2..=size(self.0 - 1) / 2 - 1),
            5..=8 => Some(0..=size(self.0 - 5) - 1),
            13 => Some(0..=u64::MAX.into()),
            _ => None,
        }
    }

    /// Negative numbers travel in two's complement, which some clients extend to 32 or 64 bits and some do not.
    fn wrap(self, number: i128) -> i128 {
        self.range().map_or(number, |it| (number - it.start()).rem_euclid(it.end() - it.start() + 1) + it.start())
    }

    /// How far a counter has gone up. One that has fallen has overflowed if `most` steps explain it, and else was reset.
    pub fn rise(self, from: &str, to: &str, most: u64) -> Option<u64> {
        if let (Some(range), Ok(from), Ok(to)) = (self.range(), from.parse::<i128>(), to.parse::<i128>()) {
            let steps = u64::try_from(to.checked_sub(from)?.rem_euclid(range.end() - range.start() + 1)).ok()?;
            return (to >= from || steps <= most).then_some(steps);
        }
        let rise = to.parse::<f64>().ok()? - from.parse::<f64>().ok()?;
        (rise >= 0.0).then(|| (rise.round() as u64).max((rise > 0.0).into()))
    }

    pub fn read(self, value: &Wire) -> String {
        match value {
            Wire::Int(bits) => self.wrap((*bits).into()).to_string(),
            Wire::Long(bits) => self.wrap((*bits).into()).to_string(),
            Wire::Float(number) => number.to_string(),
            Wire::Double(number) => number.to_string(),
            Wire::Boolean(truth) => truth.to_string(),
            // A PLC's strings of fixed length come padded.
            Wire::Text(bytes) => String::from_utf8_lossy(bytes).trim_matches([' ', '\0']).to_owned(),
        }
    }

    /// None if the text is no value of this type.
    pub fn write(self, text: &str) -> Option<Wire> {
        if let Some(range) = self.range() {
            let number = text.parse().ok().filter(|number| range.contains(number))?;
            let is_long = *range.end() > u32::MAX.into();
            return Some(if is_long { Wire::Long(number as u64) } else { Wire::Int(number as u32) });
        }
        match self {
            Datatype::FLOAT => text.parse().ok().map(Wire::Float),
            Datatype::DOUBLE => text.parse().ok().map(Wire::Double),
            Datatype::BOOLEAN => text.parse().ok().map(Wire::Boolean),
            _ => Some(Wire::Text(text.into())),
        }
    }
}
