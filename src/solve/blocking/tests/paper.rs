//! The lists of section 5.1.1 of Lange and Werner. An operation is named by its job and its position, as there.

use super::super::chains;
use super::super::repair::{Failure, Repair};
use super::super::shop::{Schedule, Shop};
use super::problem;
use super::shops::{Job, Works};

/// The text gives the machines of its example. The durations play no part in a repair.
fn example(swaps: bool) -> (Shop, Schedule) {
    let job = |route: &[usize]| {
        let operations = route.iter().map(|machine| vec![(machine - 1, 1)]).collect();
        Job { release: 0, due: 0, priority: 1, operations }
    };
    let state =
        Works { jobs: vec![job(&[2, 1, 3]), job(&[2, 3]), job(&[3, 2, 1])], ..Works::classic(0, 0, 3, swaps) }.state();
    chains::of(&state, &problem(&state, usize::MAX)).unwrap()
}

fn list<const N: usize>(shop: &Shop, names: [usize; N]) -> [usize; N] {
    let name = |task: usize| shop.problem.tasks[task].at.order as usize * 10 + shop.problem.tasks[task].at.index + 1;
    names.map(|wanted| shop.operations.iter().position(|it| it.task.map(name) == Some(wanted)).unwrap())
}

const SHIFTED_LEFT: [usize; 8] = [11, 31, 12, 21, 32, 13, 33, 22];
const SHIFTED_RIGHT: [usize; 8] = [11, 31, 12, 13, 21, 32, 33, 22];
const WITH_SWAP: [usize; 8] = [11, 31, 12, 21, 22, 32, 13, 33];

#[test]
fn the_basic_repair_gives_the_lists_of_the_paper() {
    for swaps in [true, false] {
        let (shop, schedule) = &example(swaps);
        let basic = |names| Repair { shop, schedule }.basic(&list(shop, names), &[]);
        assert_eq!(basic([31, 32, 11, 12, 13, 33, 21, 22]).unwrap(), list(shop, [31, 32, 33, 11, 12, 13, 21, 22]));
        assert_eq!(
            basic(SHIFTED_LEFT),
            if swaps { Ok(list(shop, WITH_SWAP).to_vec()) } else { Err(Failure::Deadlock) }
        );
    }
}

#[test]
fn the_advanced_repair_keeps_the_interchange_that_the_basic_one_reverts() {
    let (shop, schedule) = &example(true);
    let (repair, shifted) = (Repair { shop, schedule }, list(shop, SHIFTED_RIGHT));
    assert_eq!(repair.basic(&shifted, &[]).unwrap()[3..5], list(shop, [32, 13]));
    assert_eq!(repair.advanced(shifted.to_vec(), list(shop, [21, 32]).into()).unwrap(), list(shop, WITH_SWAP));
}
