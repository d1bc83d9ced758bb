//! Comparing plans by their scores in each scenario.

use super::{SCENARIOS, Scores};
use crate::model::Selection;
use crate::process::compact::Score;

pub(crate) fn mean(scores: &Scores) -> Score {
    let mean = |part: fn(&Score) -> f64| scores.iter().map(part).sum::<f64>() / SCENARIOS as f64;
    Score { past_deadlines: mean(|score| score.past_deadlines), objective: mean(|score| score.objective) }
}

/// What picking the best plan for each scenario would give.
pub(crate) fn best_of_each<'a>(plans: impl IntoIterator<Item = &'a Scores>) -> Scores {
    let better = |a: Scores, b: &Scores| std::array::from_fn(|it| if b[it] < a[it] { b[it] } else { a[it] });
    plans.into_iter().fold([Score::WORST; SCENARIOS], better)
}

/// Whether `scores` is no worse in any scenario.
pub(crate) fn dominates(scores: &Scores, other: &Scores) -> bool {
    scores.iter().zip(other).all(|(own, others)| own <= others)
}

/// Lower is better. Regret is measured against `best`, the best of the set in each scenario.
pub(crate) fn merit(rule: Selection, scores: &Scores, best: &Scores) -> Score {
    let regrets = scores.iter().zip(best).map(|(own, best)| Score {
        past_deadlines: own.past_deadlines - best.past_deadlines,
        objective: own.objective - best.objective,
    });
    match rule {
        Selection::Expected => mean(scores),
        Selection::Regret => {
            regrets.reduce(|worst, other| if other > worst { other } else { worst }).unwrap_or(Score::WORST)
        }
    }
}

/// The position of the best plan, and of equals the first.
pub(crate) fn select(rule: Selection, plans: &[Scores]) -> usize {
    let best = best_of_each(plans);
    let merits = plans.iter().map(|scores| merit(rule, scores, &best)).enumerate();
    merits
        .reduce(|first, other| if other.1.beats(first.1, 0.0) { other } else { first })
        .map_or(0, |(position, _)| position)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_two_rules_differ_on_a_rare_disaster() {
        let scores = |usual: f64, rare: f64| -> Scores {
            std::array::from_fn(|it| Score { past_deadlines: 0.0, objective: if it == 0 { rare } else { usual } })
        };
        let plans = [scores(12.0, 12.0), scores(10.0, 30.0), scores(13.0, 12.0)];
        assert_eq!([Selection::Expected, Selection::Regret].map(|rule| select(rule, &plans)), [1, 0]);
        assert!(dominates(&plans[0], &plans[2]) && !dominates(&plans[0], &plans[1]));
    }
}
