//! Random numbers addressed by what they are for, so that every policy meets the same ones.

/// A seed and the purposes named so far. The same key always gives the same draw.
#[derive(Clone, Copy, Debug)]
pub struct Key(u64);

/// The SplitMix64 step.
fn scramble(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ (value >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}

impl Key {
    pub fn new(seed: u64) -> Key {
        Key(scramble(seed))
    }

    pub fn nth(self, number: usize) -> Key {
        Key(scramble(self.0 ^ scramble(number as u64)))
    }

    pub fn of(self, name: &str) -> Key {
        name.bytes().fold(self.nth(name.len()), |key, byte| Key(scramble(key.0 ^ u64::from(byte))))
    }

    /// Uniform from 0 up to, but not including, 1.
    pub fn unit(self) -> f64 {
        (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn chance(self, probability: f64) -> bool {
        self.unit() < probability
    }

    pub fn between(self, low: f64, high: f64) -> f64 {
        low + self.unit() * (high - low)
    }

    pub fn below(self, count: usize) -> usize {
        (self.unit() * count as f64) as usize
    }

    pub fn exponential(self, mean: f64) -> f64 {
        -mean * (1.0 - self.unit()).ln()
    }

    /// The first `count` of a random order of `0..among`.
    pub fn sample(self, count: usize, among: usize) -> Vec<usize> {
        let mut numbers: Vec<usize> = (0..among).collect();
        for place in 0..count.min(among) {
            numbers.swap(place, place + self.nth(place).below(among - place));
        }
        numbers.truncate(count);
        numbers
    }
}

/// Draws in sequence, where no second run has to meet the same ones.
#[derive(Debug)]
pub struct Dice {
    key: Key,
    rolled: usize,
}

impl Dice {
    pub fn new(key: Key) -> Dice {
        Dice { key, rolled: 0 }
    }

    pub fn roll(&mut self) -> Key {
        self.rolled += 1;
        self.key.nth(self.rolled)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.roll().chance(probability)
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.roll().below(count)
    }

    pub fn millis(&mut self, low: i64, high: i64) -> i64 {
        self.roll().between(low as f64, high as f64).round() as i64
    }

    pub fn pick<T: Copy, const N: usize>(&mut self, choices: [T; N]) -> T {
        choices[self.below(N)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_do_not_run_together() {
        let key = Key::new(1);
        assert_ne!(key.of("ab").of("c").unit(), key.of("a").of("bc").unit());
        assert_ne!(key.nth(1).nth(2).unit(), key.nth(2).nth(1).unit());
    }

    #[test]
    fn exponential_draws_have_their_mean() {
        let total: f64 = (0..100_000).map(|n| Key::new(7).nth(n).exponential(5.0)).sum();
        assert!((total / 100_000.0 - 5.0).abs() < 0.05, "{total}");
    }

    #[test]
    fn a_sample_repeats_nothing() {
        let mut sample = Key::new(3).sample(9, 9);
        sample.sort_unstable();
        assert_eq!(sample, (0..9).collect::<Vec<_>>());
    }
}
