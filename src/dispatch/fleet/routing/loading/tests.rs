//! Load plans and routes against a brute force that tries every slot, and a batch that is packed.

use std::sync::Arc;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::Plant;
use crate::dispatch::fleet::directions::tests::locations;
use crate::dispatch::fleet::routing::{Problem, Search, Solution};
use crate::dispatch::fleet::run_ahead;
use crate::dispatch::{Plan, Policy};
use crate::model::{Handling, Release, Span, Time, When};
use crate::process::{Order, State};

const HEIGHTS: &str = "heights = [{ id = 'suv', takes = [{ lower = 1 }] },
    { id = 'van', takes = [{ lower = 1, upper = 2 }, { lower = 2, upper = 1 }] }]";
const NAMES: [Option<&str>; 3] = [None, Some("suv"), Some("van")];

fn plant(decks: &[[u32; 2]], rest: &str) -> Plant {
    let vehicle = |(id, [lower, upper]): (usize, &[u32; 2])| {
        format!(
            "{{ id = 'v{id}', location = '0', decks = [{{ id = 'lower', slots = {lower} }}, {{ id = 'upper', slots = {upper} }}] }},"
        )
    };
    let vehicles: String = decks.iter().enumerate().map(vehicle).collect();
    Plant::parse(&format!("name = 't'\nobjective = 'cost'\n{HEIGHTS}\nvehicles = [{vehicles}]\n{rest}")).unwrap()
}

fn state_of(plant: Plant, orders: impl Iterator<Item = Release>) -> State {
    let mut state = State::new(Arc::new(plant), Time(0));
    state.make_all_ready();
    orders.for_each(|order| _ = state.release(Order::build(state.plant(), &order, Time(0)).unwrap()));
    state
}

fn delivery(number: usize, from: usize, to: usize, height: usize) -> Release {
    let [order, from, to] = [number, from, to].map(|it| it.to_string().into());
    Release { order, from: Some(from), to: Some(to), height: NAMES[height].map(Into::into), ..Release::default() }
}

/// Each set of slots, as bits of the two decks, that a load can be driven onto without passing a taken one.
fn reachable(height: usize, slots: [u32; 2], taken: [u32; 2]) -> Vec<[u32; 2]> {
    let shapes: &[[u32; 2]] = [&[[1, 0], [0, 1]][..], &[[1, 0]], &[[1, 3], [2, 3], [3, 1], [3, 2]]][height];
    let anywhere = (0..8).flat_map(|shift| shapes.iter().map(move |shape| shape.map(|row| row << shift)));
    let is_free =
        |row: u32, deck: usize| row == 0 || row < 1 << slots[deck] && taken[deck] >> row.trailing_zeros() == 0;
    anywhere.filter(|rows| is_free(rows[0], 0) && is_free(rows[1], 1)).collect()
}

fn with(taken: [u32; 2], rows: [u32; 2]) -> [u32; 2] {
    [taken[0] | rows[0], taken[1] | rows[1]]
}

/// A step puts on a load of some height, or takes off the last. `stack` has the slots taken after each load aboard.
fn can_be_loaded(steps: &[Option<usize>], slots: [u32; 2], stack: &[[u32; 2]]) -> bool {
    let taken = stack.last().copied().unwrap_or_default();
    match steps.split_first() {
        None => true,
        Some((None, rest)) => can_be_loaded(rest, slots, &stack[..stack.len() - 1]),
        Some((&Some(height), rest)) => reachable(height, slots, taken)
            .into_iter()
            .any(|rows| can_be_loaded(rest, slots, &[stack, &[with(taken, rows)]].concat())),
    }
}

#[test]
fn a_load_plan_is_found_whenever_there_is_one_and_its_slots_can_be_reached() {
    let (mut random, mut found) = (Xoshiro256PlusPlus::seed_from_u64(1), 0);
    for _ in 0..400 {
        let slots = [random.random_range(2..=4), random.random_range(1..=4)];
        let plant = plant(&[slots], &locations(&[(0, 0)]));
        let (decks, mut steps, mut handlings, mut aboard) =
            (plant.vehicles[0].decks.as_ref().unwrap(), vec![], vec![], vec![]);
        for load in 0..random.random_range(3..9) {
            let off = aboard.pop_if(|_| random.random_bool(0.3));
            let height = random.random_range(0..3);
            steps.push(off.is_none().then_some(height));
            handlings.push(off.map_or(Handling::On(load, height), Handling::Off));
            aboard.extend(off.is_none().then_some(load));
        }
        let plan = decks.stow(&[], &handlings);
        assert_eq!(plan.is_some(), can_be_loaded(&steps, slots, &[]), "{steps:?} on {slots:?}");
        found += usize::from(plan.is_some());
        let mut stack = vec![[0, 0]];
        for (step, berth) in steps.iter().zip(plan.into_iter().flatten()) {
            let (label, mut rows) = (decks.label(berth).unwrap(), [0, 0]);
            label
                .blocks
                .iter()
                .chain([&label.stands])
                .for_each(|it| rows[usize::from(it.deck == "upper")] |= 1 << (it.slot - 1));
            let last = stack.pop().unwrap();
            match *step {
                Some(height) => {
                    assert!(reachable(height, slots, last).contains(&rows));
                    stack.extend([last, with(last, rows)]);
                }
                None => assert_eq!(with(stack[stack.len() - 1], rows), last),
            }
        }
    }
    assert!((100..300).contains(&found), "{found}");
}

struct Load {
    ends: [(i64, i64); 2],
    height: usize,
    /// Its destination is closed between these seconds.
    closed: (f64, f64),
    deadline: f64,
}

/// The shortest way to bring these loads in time. `left` has a bit for each that is yet to be picked.
fn shortest(
    loads: &[Load],
    slots: [u32; 2],
    left: usize,
    stack: &[(usize, [u32; 2])],
    (here, time): ((i64, i64), f64),
) -> f64 {
    let leg_to = |there: (i64, i64)| ((here.0 - there.0) as f64).hypot((here.1 - there.1) as f64);
    let mut best = if left == 0 && stack.is_empty() { 0.0 } else { f64::INFINITY };
    if let Some((&(last, _), rest)) = stack.split_last() {
        let (load, leg) = (&loads[last], leg_to(loads[last].ends[1]));
        let done = if (load.closed.0..load.closed.1).contains(&(time + leg)) { load.closed.1 } else { time + leg };
        if done <= load.deadline {
            best = leg + shortest(loads, slots, left, rest, (load.ends[1], done));
        }
    }
    let taken = stack.last().map_or([0, 0], |it| it.1);
    for (number, load) in loads.iter().enumerate().filter(|(number, _)| left >> number & 1 == 1) {
        for rows in reachable(load.height, slots, taken) {
            let (leg, stack) = (leg_to(load.ends[0]), [stack, &[(number, with(taken, rows))]].concat());
            best = best.min(leg + shortest(loads, slots, left ^ 1 << number, &stack, (load.ends[0], time + leg)));
        }
    }
    best
}

#[test]
fn routes_with_slots_loading_order_and_windows_are_as_short_as_by_brute_force() {
    const LOADS: usize = 4;
    const DECKS: [[u32; 2]; 2] = [[1, 1], [2, 2]];
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    for _ in 0..30 {
        let points: Vec<_> =
            (0..2 + LOADS).map(|_| (random.random_range(0..100), random.random_range(0..100))).collect();
        let (mut loads, mut orders, mut text) = (Vec::new(), Vec::new(), locations(&points));
        for number in 0..LOADS {
            let (from, to, height) = (random.random_range(0..2), 2 + number, random.random_range(0..3));
            let (closes, deadline) = (random.random_range(0..3), random.random_range(250..600));
            let closed = (60.0 * f64::from(closes), 60.0 * f64::from(closes + 2));
            loads.push(Load { ends: [points[from], points[to]], height, closed, deadline: deadline as f64 });
            orders.push(Release {
                deadline: Some(When::After(Span::from_seconds(deadline))),
                ..delivery(number, from, to, height)
            });
            text = text.replace(&format!("id = '{to}'"), &format!("calendar = 'c{to}'\nid = '{to}'"));
            text += &format!(
                "\n[[calendars]]\nid = 'c{to}'\nzone = 'UTC'\nshifts = [{{ from = '0:0{}', until = '0:0{closes}' }}]\n",
                closes + 2
            );
        }
        let by_vehicle = |vehicle: usize, own: usize| shortest(&loads, DECKS[vehicle], own, &[], (points[0], 0.0));
        let shares = (0..1 << LOADS).map(|own| by_vehicle(0, own) + by_vehicle(1, own ^ ((1 << LOADS) - 1)));
        let best = shares.fold(f64::INFINITY, f64::min);

        let problem = Problem::new(&state_of(plant(&DECKS, &text), orders.into_iter()));
        let mut search = Search::new(&problem, Solution::empty(&problem), 1);
        search.place_all(&problem);
        (0..600).for_each(|step| search.step(&problem, f64::from(step) / 600.0, &[]));
        let (score, length) =
            (search.best().score(&problem), search.best().routes.iter().map(|it| it.cost).sum::<f64>());
        assert_eq!((score.unplaced, score.late == 0), (0, best.is_finite()));
        assert!(best.is_infinite() || (length / best - 1.0).abs() < 2e-3, "{length} against {best}");
    }
}

#[test]
fn a_large_batch_leaves_in_full_trips_on_the_largest_vehicles() {
    let yard = locations(&[(0, 0), (100, 0), (0, 70)]).replacen("id = '0'", "parking = 3\nid = '0'", 1);
    // A van, four that need the lower deck and four that do not fill eleven slots.
    let orders =
        (0..540).map(|number| delivery(number, 0, 1 + number % 2, [2, 1, 1, 1, 1, 0, 0, 0, 0][number / 2 % 9]));
    let mut state = state_of(plant(&[[1, 2], [5, 6], [5, 6]], &yard), orders);
    let weights = state.plant().spec.criterion;
    run_ahead(&mut state, Policy::Almm, &weights, &Plan::default(), usize::MAX);
    assert!(state.orders().is_empty());
    assert_eq!(state.vehicles().iter().map(|facts| facts.distance).sum::<f64>(), 30.0 * (200.0 + 140.0));
}
