//! What the search, the bound and the analysis claim is true.

use super::brute_force::optimum;
use super::shops::Shop;
use super::{Ending, Limits, Search, at_most, searched};
use crate::model::Weights;
use crate::process::Outcome;
use crate::solve::analysis::rule_out;
use crate::solve::bound::lower_bound;

fn tiny_shops() -> impl Iterator<Item = Shop> {
    (0..1200).map(|seed| {
        let (machines, jobs, operations) = [(2, 3, 2), (3, 2, 3), (1, 5, 1), (3, 3, 2), (2, 5, 1)][seed as usize % 5];
        let shop = Shop::random(seed, machines, jobs, operations);
        if seed % 3 == 0 { shop.live(seed) } else { shop }
    })
}

fn assert_same(found: Outcome, (past_deadlines, objective): (f64, f64), shop: &Shop) {
    let gap = (found.past_deadlines - past_deadlines).abs() + (found.objective - objective).abs();
    assert!(gap < 1e-6, "{found:?} is not {past_deadlines}, {objective} in {shop:?}");
}

#[test]
fn the_exhausted_search_the_bound_and_the_analysis_agree_with_brute_force() {
    let (mut tight_bounds, mut infeasible, mut ruled_out) = (0, 0, 0);
    for shop in tiny_shops() {
        let (state, optimum) = (shop.state(), optimum(&shop));
        let (search, ending) = searched(&state, &Limits::default());
        assert_eq!(ending, Ending::Exhausted);
        assert_same(search.best().unwrap().1, optimum.outcome, &shop);

        let bound = lower_bound(&state, &|| false);
        assert!(bound <= optimum.least_objective + 1e-6, "{bound} is over {optimum:?} in {shop:?}");
        tight_bounds += usize::from(bound > optimum.least_objective - 1e-6);

        let (is_feasible, cause) = (optimum.finishes_all && optimum.outcome.0 == 0.0, rule_out(&state, &|| false));
        assert!(!is_feasible || cause.is_none(), "{cause:?} in {shop:?}");
        infeasible += usize::from(!is_feasible);
        ruled_out += usize::from(cause.is_some());
    }
    assert!(tight_bounds > 300, "only {tight_bounds} bounds were tight");
    assert!(ruled_out > 50 && ruled_out * 4 > infeasible * 3, "{ruled_out} of {infeasible} were ruled out");
}

#[test]
fn a_search_that_had_to_forget_claims_nothing_that_is_false() {
    let mut unproven = 0;
    for shop in tiny_shops().take(300) {
        let mut search = Search::new(&shop.state(), Weights::default(), 1);
        search.run(&at_most(1), &|| false);
        search.capacity = 4;
        match search.run(&at_most(60), &|| false) {
            Ending::Exhausted => assert_same(search.best().unwrap().1, optimum(&shop).outcome, &shop),
            _ => unproven += 1,
        }
    }
    assert!(unproven > 10);
}

#[test]
fn a_plan_from_elsewhere_prunes_all_that_is_not_better() {
    let (mut alone, mut told) = (0, 0);
    for shop in tiny_shops().take(200) {
        let (search, _) = searched(&shop.state(), &Limits::default());
        let best = search.best().unwrap().1;
        alone += search.trajectories();
        for slack in [0.0, 0.5] {
            let mut search = Search::new(&shop.state(), Weights::default(), 1);
            search.know(Outcome { objective: best.objective + slack, ..best });
            assert_eq!(search.run(&Limits::default(), &|| false), Ending::Exhausted);
            if slack > 0.0 {
                assert_same(search.best().unwrap().1, (best.past_deadlines, best.objective), &shop);
            } else {
                told += search.trajectories();
            }
        }
    }
    assert!(told < alone, "{told} trajectories against {alone}");
}
