//! Numbers that check themselves as they are read, so that the error points at the line or the flag.

use std::fmt;
use std::str::FromStr;

use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer};

use crate::random::Key;

/// Hands a number, quoted or not, to the type's `FromStr`.
struct AsText;

impl Visitor<'_> for AsText {
    type Value = String;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<String, E> {
        Ok(text.to_owned())
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<String, E> {
        Ok(number.to_string())
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<String, E> {
        Ok(number.to_string())
    }
}

fn read(text: &str, least: f64, most: f64) -> Result<f64, String> {
    let text = text.trim();
    let number = match text.strip_suffix('%') {
        Some(percent) => percent.trim().parse().map(|percent: f64| percent / 100.0),
        None => text.parse(),
    };
    let number = number.ok().filter(|number| (least..=most).contains(number));
    number.ok_or_else(|| format!("expected a number from {least} to {most}, not `{text}`"))
}

fn read_whole(text: &str, most: usize) -> Result<usize, String> {
    let number = text.trim().parse().ok().filter(|number| (1..=most).contains(number));
    number.ok_or_else(|| format!("expected a whole number from 1 to {most}, not `{}`", text.trim()))
}

fn read_bounds<T: PartialOrd>(text: &str, read: impl Fn(&str) -> Result<T, String>) -> Result<(T, T), String> {
    let (low, high) = text.split_once("..").unwrap_or((text, text));
    let (low, high) = (read(low)?, read(high)?);
    if low <= high { Ok((low, high)) } else { Err(format!("the range `{text}` is reversed")) }
}

macro_rules! checked {
    ($($(#[$doc:meta])* $name:ident($inner:ty) = $read:expr;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct $name(pub $inner);

        impl FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<$name, String> {
                $read(text).map($name)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<$name, D::Error> {
                deserializer.deserialize_any(AsText)?.parse().map_err(de::Error::custom)
            }
        }
    )*};
}

checked! {
    Share(f64) = |text| read(text, 0.0, 1.0);
    Load(f64) = |text| read(text, 0.01, 5.0);
    Weight(f64) = |text| read(text, 0.001, 1e6);
    Speed(f64) = |text| read(text, 0.01, 1e7);
    Count(usize) = |text| read_whole(text, 1_000_000);
    SmallCount(usize) = |text| read_whole(text, 1000);
    /// One whole number, or a range such as `2..10`.
    Counts((usize, usize)) = |text| read_bounds(text, |bound| read_whole(bound, 1000));
    /// One factor, or a range such as `1.5..4`.
    Factors((f64, f64)) = |text| read_bounds(text, |bound| read(bound, 0.0, 1000.0));
}

impl Counts {
    pub fn draw(self, key: Key) -> usize {
        let (low, high) = self.0;
        low + key.below(high - low + 1)
    }

    pub fn mean(self) -> f64 {
        let (low, high) = self.0;
        (low + high) as f64 / 2.0
    }
}

impl Factors {
    pub fn draw(self, key: Key) -> f64 {
        let (low, high) = self.0;
        key.between(low, high)
    }
}
