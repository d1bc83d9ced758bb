//! The time for 10,000 jobs: of the method alone, and of the dispatcher's epochs without the journal.

use std::collections::BTreeSet;
use std::time::Instant;

use dispatchd::{Dispatcher, Message, Plant, Policy};
use rand::SeedableRng;
use rand::rngs::StdRng;
use serde_json::{Value, json};

use crate::instance::{CLASSES, FLOW_SHOP, Instance, Operation};

const JOBS: usize = 10_000;

fn print_times(label: &str, mut milliseconds: Vec<f64>) {
    milliseconds.sort_by(f64::total_cmp);
    let [p50, p99, max] = [50, 99, 100].map(|percent| milliseconds[(milliseconds.len() - 1) * percent / 100]);
    println!("| {label} | {} | {p50:.3} | {p99:.3} | {max:.3} |", milliseconds.len());
}

fn time_of_method(instance: &Instance) -> f64 {
    let began = Instant::now();
    let solution = instance.whole_shop().solve();
    let took = began.elapsed();
    assert_eq!(solution.routes.concat().len(), instance.jobs.iter().filter(|job| job.len() == 2).count());
    took.as_secs_f64() * 1000.0
}

/// One epoch for each `finished`. A first reason that says `certified` must lead to the optimum.
fn times_of_epochs(instance: &Instance) -> Vec<f64> {
    let plant = Plant::parse("name = 'two'\nmachines = [{ id = '0' }, { id = '1' }]").unwrap();
    let mut dispatcher = Dispatcher::new(plant, Policy::Almm, 0);
    let operation = |(stage, it): (usize, &Operation)| json!({"id": stage.to_string(), "on": {it.machine.to_string(): format!("{}ms..{}ms", it.bounds.low, it.bounds.high)}});
    let releases = instance.jobs.iter().enumerate().map(|(id, job)| {
        json!({"type": "release", "order": id, "operations": job.iter().enumerate().map(operation).collect::<Value>()})
    });
    let ready = |machine| Message::new(format!("dispatch/v1/two/machines/{machine}/events"), r#"{"type":"ready"}"#);
    let orders = Message::new("dispatch/v1/two/orders", releases.collect::<Value>().to_string());
    let mut published = dispatcher.handle(0, &[ready(0), ready(1), orders]).unwrap();
    let (mut now, mut reports, mut times, mut is_certified) = (0, BTreeSet::new(), Vec::new(), false);
    loop {
        for message in published {
            let payload: Value = serde_json::from_slice(&message.payload).unwrap();
            let Some(id) = payload["assignment"].as_str() else { continue };
            is_certified |= now == 0 && payload["reason"]["certified"] == true;
            let number = |field: &str| payload[field].as_str().unwrap().parse::<usize>().unwrap();
            let end = now + instance.jobs[number("order")][number("operation")].real;
            let finished = json!({"type": "finished", "assignment": id}).to_string();
            reports.insert((end, message.topic.replace("/assignment", "/events"), finished));
        }
        let Some((end, topic, payload)) = reports.pop_first() else { break };
        let began = Instant::now();
        (now, published) = (end, dispatcher.handle(end, &[Message::new(topic, payload)]).unwrap());
        times.push(began.elapsed().as_secs_f64() * 1000.0);
    }
    assert_eq!(times.len(), instance.jobs.iter().map(Vec::len).sum::<usize>());
    assert!(!is_certified || now == instance.johnson_makespan(|it| it.real), "a false certificate");
    times
}

pub fn print() {
    let mut random = StdRng::seed_from_u64(1);
    println!("| {JOBS} jobs | runs | median ms | p99 ms | worst ms |");
    for (name, classes) in
        [("classes 1-9", &CLASSES[..9]), ("classes 10-15", &CLASSES[9..]), ("flow shop", &[FLOW_SHOP])]
    {
        let instances = (0..300).map(|run| (classes[run % classes.len()], [5, 20, 50][run / 100]));
        let times = instances.map(|(class, delta)| time_of_method(&Instance::random(class, JOBS, delta, &mut random)));
        print_times(&format!("the method, {name}"), times.collect());
    }
    for (name, class) in [("class 15", CLASSES[14]), ("flow shop", FLOW_SHOP)] {
        print_times(
            &format!("an epoch, {name}, δ = 50%"),
            times_of_epochs(&Instance::random(class, JOBS, 50, &mut random)),
        );
    }
}
