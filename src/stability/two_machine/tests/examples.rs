//! The paper's two examples, and cases that can be checked by hand.

use super::super::Proof;
use super::oracle::Position;
use super::*;

/// Table 1, with the bounds of job 5 given.
fn table_1(low: i64, high: i64) -> Vec<Route> {
    let forward = [[(0, 6, 7), (1, 6, 7)], [(0, 8, 9), (1, 5, 6)], [(0, 7, 9), (1, 5, 6)]].map(Vec::from);
    let backward = vec![vec![(1, 3, 4), (0, 1, 3)]; 3];
    [&forward[..], &[vec![(0, 2, 3)], vec![(1, low, high)]], &backward].concat()
}

fn flow_shop(jobs: &[[i64; 4]]) -> Vec<Route> {
    jobs.iter().map(|job| vec![(0, job[0], job[1]), (1, job[2], job[3])]).collect()
}

#[test]
fn example_1_is_optimal_in_any_order() {
    assert_eq!(solve(&table_1(16, 20)).proof, Some(Proof::AnyOrder));
    // Its first inequality is tight.
    assert_ne!(solve(&table_1(15, 20)).proof, Some(Proof::AnyOrder));
}

#[test]
fn example_2_leaves_two_orders_of_which_each_can_lose() {
    let jobs = table_1(2, 3);
    let solution = solve(&jobs);
    assert_eq!((solution.proof, &solution.conflict_sets[..], ids(&solution)[0][0]), (None, &[2][..], 0));
    for (second_stages, makespans) in [([5, 6], [31, 30]), ([6, 5], [30, 31])] {
        let mut durations = [7, 6, 9, second_stages[0], 9, second_stages[1], 2, 2, 3, 1, 3, 1, 3, 1].into_iter();
        let scenario = scenario(&jobs, |_, _| durations.next().unwrap());
        let pairs = [vec![0, 1, 2], vec![0, 2, 1]].map(|order| jacksons_pair(&jobs, &[order, vec![5, 6, 7]]));
        // The job with the shorter second stage belongs last.
        let found = pairs.map(|pair| Position::start(8).makespan(&scenario, &pair));
        assert_eq!(found, makespans);
    }
}

#[test]
fn exact_durations_and_ties_have_one_order() {
    let solution = solve(&flow_shop(&[[4, 4, 4, 4], [5, 5, 2, 2], [4, 4, 4, 4], [1, 1, 3, 3], [1, 1, 9, 9], [0; 4]]));
    assert_eq!((solution.proof, &ids(&solution)[0]), (Some(Proof::Dominance), &vec![3, 4, 5, 0, 2, 1]));
}

#[test]
fn a_balanced_job_goes_behind_the_undecided_one_if_only_that_hides_it() {
    let solution = solve(&flow_shop(&[[5, 5, 5, 5], [3, 8, 6, 9]]));
    assert_eq!((solution.proof, &ids(&solution)[0]), (Some(Proof::Dominance), &vec![1, 0]));
}

#[test]
fn a_conflict_set_is_settled_by_the_job_before_it_or_the_job_after_it() {
    let theorem_10 = [[1, 1, 20, 20], [4, 6, 7, 9], [5, 7, 8, 9]];
    let theorem_11 = [[1, 1, 7, 7], [5, 7, 8, 9], [4, 6, 7, 9]];
    let theorem_12 = [[7, 9, 4, 6], [8, 9, 5, 7], [6, 6, 1, 1]];
    for (jobs, order) in [(theorem_10, [0, 1, 2]), (theorem_11, [0, 2, 1]), (theorem_12, [1, 0, 2])] {
        let solution = solve(&flow_shop(&jobs));
        assert_eq!((solution.proof, &ids(&solution)[0][..]), (Some(Proof::ResolvedConflicts), &order[..]));
    }
}

/// Corollary 7 would conclude that no order is always optimal.
#[test]
fn a_conflict_at_the_end_is_harmless_if_the_first_machine_has_other_work() {
    let mut jobs = flow_shop(&[[8, 9, 5, 6], [7, 9, 5, 6]]);
    assert_eq!(solve(&jobs).proof, None);
    jobs.push(vec![(0, 6, 7)]);
    assert_eq!(solve(&jobs).proof, Some(Proof::MachineLoad));
}

#[test]
fn ten_thousand_pieces_of_one_product_are_one_conflict_set() {
    let solution = solve(&flow_shop(&vec![[4, 6, 5, 7]; 10_000]));
    assert_eq!((solution.proof, solution.conflict_sets), (None, vec![10_000]));
}
