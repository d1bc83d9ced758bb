//! Whether people can be shared out over what needs them. An assignment says who attends it, but not as what, or how much.

pub struct Demand {
    pub amount: i64,
    /// The resources that may meet it.
    pub from: Vec<usize>,
}

struct Shares<'d> {
    demands: &'d [Demand],
    free: Vec<i64>,
    /// By demand and resource.
    taken: Vec<Vec<i64>>,
}

/// The first demand that cannot be met together with those before it, by augmenting paths.
pub fn first_unmet(demands: &[Demand], capacities: Vec<i64>) -> Option<usize> {
    let resources = capacities.len();
    let mut shares = Shares { demands, free: capacities, taken: vec![vec![0; resources]; demands.len()] };
    (0..demands.len()).find(|&demand| {
        let mut lacking = demands[demand].amount;
        while lacking > 0 {
            match shares.take(demand, lacking, &mut vec![false; resources]) {
                0 => return true,
                got => lacking -= got,
            }
        }
        false
    })
}

impl Shares<'_> {
    /// Gives the demand up to so much more, if need be by moving others to another resource.
    fn take(&mut self, demand: usize, most: i64, asked: &mut [bool]) -> i64 {
        for &resource in &self.demands[demand].from {
            if std::mem::replace(&mut asked[resource], true) {
                continue;
            }
            let mut got = most.min(self.free[resource]);
            self.free[resource] -= got;
            for other in 0..self.demands.len() {
                if got == 0 && self.taken[other][resource] > 0 {
                    got = self.take(other, most.min(self.taken[other][resource]), asked);
                    self.taken[other][resource] -= got;
                }
            }
            if got > 0 {
                self.taken[demand][resource] += got;
                return got;
            }
        }
        0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_who_has_another_choice_makes_way() {
        let demands = [(2, vec![0, 1]), (2, vec![0]), (1, vec![0, 1])].map(|(amount, from)| Demand { amount, from });
        assert_eq!(first_unmet(&demands, vec![2, 3]), None);
        assert_eq!(first_unmet(&demands, vec![2, 2]), Some(2));
    }
}
