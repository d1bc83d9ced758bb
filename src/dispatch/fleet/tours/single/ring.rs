//! A tour as an array, changed only by reversals, which can be undone.

pub(super) struct Ring {
    order: Vec<u32>,
    position: Vec<u32>,
    /// The first position and the length of each reversal since `keep`.
    reversals: Vec<(usize, usize)>,
}

impl Ring {
    pub fn new(cities: &[usize]) -> Ring {
        let mut position = vec![0; cities.len()];
        cities.iter().zip(0..).for_each(|(&city, at)| position[city] = at);
        Ring { order: cities.iter().map(|&city| city as u32).collect(), position, reversals: Vec::new() }
    }

    pub fn order(&self) -> &[u32] {
        &self.order
    }

    /// For positions below twice the size.
    fn wrapped(&self, position: usize) -> usize {
        if position < self.order.len() { position } else { position - self.order.len() }
    }

    pub fn ahead(&self, city: usize, steps: usize) -> usize {
        self.order[self.wrapped(self.position[city] as usize + steps)] as usize
    }

    pub fn beside(&self, city: usize, forward: bool) -> usize {
        self.ahead(city, if forward { 1 } else { self.order.len() - 1 })
    }

    fn steps(&self, from: usize, to: usize) -> usize {
        self.wrapped(self.position[to] as usize + self.order.len() - self.position[from] as usize)
    }

    /// Whether `city` is on the way from `first` to `last`, both included.
    pub fn is_between(&self, first: usize, city: usize, last: usize, forward: bool) -> bool {
        let (first, last) = if forward { (first, last) } else { (last, first) };
        self.steps(first, city) <= self.steps(first, last)
    }

    /// The legs a–b and c–d, which run the same way round, become a–c and b–d.
    pub fn exchange(&mut self, [a, b, c, d]: [usize; 4]) {
        let [a, b, c, d] = if self.beside(a, true) == b { [a, b, c, d] } else { [d, c, b, a] };
        let (inner, outer) = ((b, self.steps(b, c) + 1), (d, self.steps(d, a) + 1));
        let (first, length) = if inner.1 <= outer.1 { inner } else { outer };
        let start = self.position[first] as usize;
        self.reverse(start, length);
        self.reversals.push((start, length));
    }

    fn reverse(&mut self, start: usize, length: usize) {
        if let Some(part) = self.order.get_mut(start..start + length) {
            part.reverse();
            return part.iter().zip(start as u32..).for_each(|(&city, at)| self.position[city as usize] = at);
        }
        for offset in 0..length / 2 {
            let (left, right) = (self.wrapped(start + offset), self.wrapped(start + length - 1 - offset));
            self.order.swap(left, right);
            self.position[self.order[left] as usize] = left as u32;
            self.position[self.order[right] as usize] = right as u32;
        }
    }

    pub fn keep(&mut self) {
        self.reversals.clear();
    }

    pub fn undo(&mut self) {
        while let Some((start, length)) = self.reversals.pop() {
            self.reverse(start, length);
        }
    }
}
