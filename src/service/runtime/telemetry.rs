//! Prometheus metrics. Counters and histograms are recorded as things happen; the state is read at each scrape.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use metrics::{counter, describe_counter, describe_gauge, describe_histogram, gauge};
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle, PrometheusRecorder};

use super::health::Health;
use super::planning;
use crate::Error;
use crate::dispatch::fleet;
use crate::engine::{AlarmPayload, Engine, OrderAlarm, Reception};
use crate::model::{Code, Time};
use crate::process::{Activity, Alarm, Driving, State};
use crate::stability::drift::Timing;
use crate::stability::two_machine::{Cause, Proof, Status};

const BUCKETS: [f64; 16] =
    [1e-5, 2.5e-5, 5e-5, 1e-4, 2e-4, 5e-4, 1e-3, 2.5e-3, 5e-3, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 5.0];

const COUNTERS: [(&str, &str); 11] = [
    ("dispatchd_unreadable_messages_total", "Messages that an adapter could not read"),
    ("dispatchd_plan_switches_total", "Times that a rival took the place of the plan in force"),
    ("dispatchd_plans_dropped_total", "Plans given up after a breakdown, a refusal or an alarm"),
    ("dispatchd_assignments_total", "Assignments given out"),
    ("dispatchd_duplicates_total", "Events that had been applied before"),
    ("dispatchd_skewed_events_total", "Events dated more than five minutes from the daemon's clock"),
    ("dispatchd_clock_steps_total", "Times that the wall clock stepped back"),
    ("dispatchd_broker_connects_total", "Connections made to the broker"),
    ("dispatchd_publishes_denied_total", "Publications that the broker denied"),
    ("dispatchd_journal_errors_total", "Failed writes to the journal"),
    ("dispatchd_takeovers_total", "Times that this daemon became the leader"),
];

const HISTOGRAMS: [(&str, &str); 3] = [
    ("dispatchd_epoch_duration_seconds", "Decoding, applying and deciding one epoch, without the sync"),
    ("dispatchd_journal_sync_seconds", "Writing and syncing one commit"),
    (
        "dispatchd_event_to_assignment_seconds",
        "From an event's arrival until its assignments are durable and handed to MQTT",
    ),
];

const ORDER_ALARMS: [(OrderAlarm, &str); 4] = [
    (OrderAlarm::OutsideOverdue, "outside-overdue"),
    (OrderAlarm::WaitExceeded, "wait-exceeded"),
    (OrderAlarm::PredecessorUnknown, "predecessor-unknown"),
    (OrderAlarm::PredecessorCancelled, "predecessor-cancelled"),
];

pub(super) struct Telemetry {
    handle: PrometheusHandle,
    tidied: Instant,
}

impl Telemetry {
    pub fn new() -> Result<(Telemetry, PrometheusRecorder), Error> {
        let builder = PrometheusBuilder::new().set_buckets(&BUCKETS).map_err(|cause| Error::new(cause.to_string()))?;
        let recorder = builder.build_recorder();
        Ok((Telemetry { handle: recorder.handle(), tidied: Instant::now() }, recorder))
    }

    /// Starts every series at zero, so that a first increase shows in `rate`.
    pub fn declare() {
        for (name, help) in COUNTERS {
            describe_counter!(name, help);
            counter!(name).absolute(0);
        }
        for (name, help) in HISTOGRAMS {
            describe_histogram!(name, help);
            let _ = metrics::histogram!(name);
        }
        let labelled = |name: &'static str, help: &'static str, label: &'static str, values: &[&'static str]| {
            describe_counter!(name, help);
            values.iter().for_each(|&value| counter!(name, label => value).absolute(0));
        };
        let types = [
            "release",
            "cancel",
            "ready",
            "started",
            "finished",
            "refused",
            "down",
            "position",
            "visited",
            "lost",
            "close",
            "open",
            "hold",
            "resume",
            "expedite",
            "unexpedite",
            "update",
            "pin",
            "take-back",
            "up",
            "pause",
            "unpause",
        ];
        labelled("dispatchd_events_total", "Events applied", "type", &types);
        labelled("dispatchd_rejections_total", "Events rejected", "code", &Code::ALL.map(Code::name));
        labelled("dispatchd_plans_total", "Plans from the planner", "result", &Reception::ALL.map(Reception::name));
        let (grounds, causes) = (Proof::ALL.map(Proof::name), Cause::ALL.map(Cause::name));
        labelled("dispatchd_certificates_total", "Orders of work proven optimal", "ground", &grounds);
        labelled("dispatchd_certificates_withdrawn_total", "Certificates withdrawn", "cause", &causes);
        labelled("dispatchd_durations_outside_total", "Runs that ended outside their interval", "side", &Timing::SIDES);
        labelled(
            "dispatchd_plant_reloads_total",
            "Readings of the plant file on SIGHUP",
            "result",
            &["accepted", "refused"],
        );
    }

    /// Histogram samples pile up until they are folded into their buckets.
    pub fn tidy(&mut self) {
        if self.tidied.elapsed() >= Duration::from_secs(1) {
            self.handle.run_upkeep();
            self.tidied = Instant::now();
        }
    }

    pub fn render(&self, engine: &Engine, health: &Health, planner: Option<&planning::Activity>, wall: i64) -> String {
        // A recorder for this scrape alone, so that a machine taken out of the plant leaves no series behind.
        let recorder = PrometheusBuilder::new().build_recorder();
        metrics::with_local_recorder(&recorder, || {
            record_health(health, engine.state().is_paused());
            if !health.knows_state() {
                return;
            }
            record_daemon(engine, Time(wall));
            record_planner(engine, planner.unwrap_or(&planning::Activity::default()));
            record_certificate(engine);
            record_measures(engine.state());
            let late = engine.outlook().late_orders(engine.state());
            set(
                "dispatchd_orders_expected_late",
                "Open orders expected to miss their due date or deadline",
                late as f64,
            );
            record_order_alarms(engine);
            record_machines(engine.state());
            record_vehicles(engine.state());
            record_resources(engine.state());
        });
        self.handle.render() + &recorder.handle().render()
    }
}

fn set(name: &'static str, help: &'static str, value: f64) {
    describe_gauge!(name, help);
    gauge!(name).set(value);
}

fn total(name: &'static str, help: &'static str, value: u64) {
    describe_counter!(name, help);
    counter!(name).absolute(value);
}

fn record_health(health: &Health, is_paused: bool) {
    set("dispatchd_ready", "1 while dispatching", f64::from(health.troubles().is_empty() && !is_paused));
    set("dispatchd_broker_connected", "1 while subscribed", f64::from(health.is_connected()));
    if let Some(has_quorum) = health.has_quorum() {
        set("dispatchd_leader", "1 while it leads, and 0 on a standby", f64::from(!health.is_standby()));
        set("dispatchd_quorum", "1 while the NATS cluster serves this daemon", f64::from(has_quorum));
    }
}

fn record_daemon(engine: &Engine, wall: Time) {
    set("dispatchd_paused", "1 while an operator has paused dispatching", f64::from(engine.state().is_paused()));
    let ahead = (engine.state().now() - wall).seconds().max(0.0);
    set("dispatchd_clock_ahead_seconds", "How far the engine's time is ahead of the wall clock", ahead);
    total("dispatchd_epochs_total", "Epochs in the journal's life", engine.epochs());
    if engine.mode().shadow {
        let agreement = engine.agreement();
        total("dispatchd_shadow_agreed_total", "Observed assignments that the shadow had proposed", agreement.agreed);
        total("dispatchd_shadow_differed_total", "Observed assignments that it had not", agreement.differed);
    }
}

fn record_planner(engine: &Engine, activity: &planning::Activity) {
    total(
        "dispatchd_planner_iterations_total",
        "Steps of the planner's searches",
        activity.iterations.load(Ordering::Relaxed),
    );
    set(
        "dispatchd_planner_searching",
        "1 while the planner is awake",
        f64::from(activity.is_searching.load(Ordering::Relaxed)),
    );
    set("dispatchd_operations_planned", "Operations in the plan in force", engine.plan().len() as f64);
    set("dispatchd_plan_set_size", "The plan in force and its rivals", engine.plans_in_set() as f64);
    let selected = engine.selection().map_or(engine.plans_in_set(), |selected| selected.plan);
    set("dispatchd_selected_plan", "The number in its set of the plan in force, or 0", selected as f64);
    total(
        "dispatchd_reshuffles_total",
        "Times that a machine's next three planned operations changed",
        engine.reshuffles(),
    );
    describe_gauge!("dispatchd_followed", "1 for what decides now");
    for what in ["plan", "criterion", "certificate", "rule"] {
        gauge!("dispatchd_followed", "what" => what).set(f64::from(engine.followed() == what));
    }
    let (withheld, gain) = engine.verdict().map_or((false, f64::NAN), |it| (it.plans_withheld, it.expected_gain));
    set(
        "dispatchd_plans_withheld",
        "1 while selection finds the criterion alone better than plans",
        f64::from(withheld),
    );
    set("dispatchd_plan_expected_gain_ratio", "What plans save over the criterion alone on sampled futures", gain);
    describe_gauge!("dispatchd_criterion_weight", "The weights in force, from the plant file or learnt");
    for (term, weight) in engine.weights().named() {
        gauge!("dispatchd_criterion_weight", "term" => term).set(weight);
    }
}

fn record_measures(state: &State) {
    let (measures, totals) = (state.measures(), state.totals());
    let at_risk = state.orders().values().filter(|order| order.terms.at_risk).count();
    let open_operations: usize = state.orders().values().map(|order| order.open_tasks()).sum();
    total("dispatchd_orders_finished_total", "Orders finished", measures.finished_orders);
    total("dispatchd_orders_cancelled_total", "Orders cancelled", measures.cancelled_orders);
    total("dispatchd_orders_late_total", "Orders finished after their due date", measures.late_orders);
    total("dispatchd_deadlines_missed_total", "Orders finished after their deadline", measures.missed_deadlines);
    total("dispatchd_operations_finished_total", "Operations finished", measures.finished_operations);
    total("dispatchd_cycle_time_seconds_total", "Release to finish, over finished orders", totals.cycle_time as u64);
    total("dispatchd_tardiness_seconds_total", "Time past the due date, over finished orders", totals.tardiness as u64);
    total("dispatchd_scrapped_pieces_total", "Pieces reported as scrap", measures.scrapped_pieces);
    total("dispatchd_departures_total", "Times that the floor started other work than it had", measures.departures);
    total("dispatchd_exceeded_waits_total", "Operations that missed their longest wait", measures.exceeded_waits);
    set("dispatchd_orders_open", "Orders accepted and not closed", state.orders().len() as f64);
    set("dispatchd_orders_held", "Open orders that an operator holds", state.held_orders() as f64);
    set("dispatchd_orders_at_risk", "Open orders expected to miss their deadline", at_risk as f64);
    set("dispatchd_operations_open", "Operations not finished", open_operations as f64);
    set("dispatchd_work_in_process", "Orders released and not closed", measures.work_in_process as f64);
    set("dispatchd_mean_work_in_process", "Work in process, averaged over time", measures.mean_work_in_process);
    set("dispatchd_throughput_per_hour", "Orders finished an hour", measures.throughput_per_hour);
    set("dispatchd_mean_cycle_time_seconds", "Mean of release to finish", measures.mean_cycle_time_seconds);
    set("dispatchd_mean_tardiness_seconds", "Mean time past the due date", measures.mean_tardiness_seconds);
    set("dispatchd_utilisation_ratio", "Share of open hours spent working", measures.utilisation);
    set("dispatchd_idle_seconds", "Open hours neither working, setting up nor down", measures.idle_seconds);
    set("dispatchd_cost", "What the machines and vehicles have cost at their rates", measures.cost);
}

fn record_order_alarms(engine: &Engine) {
    describe_gauge!("dispatchd_order_alarms", "Alarms in force that are about an order");
    let raised = Vec::from_iter(engine.order_alarms());
    for (kind, name) in ORDER_ALARMS {
        let of_kind = raised.iter().filter(|it| matches!(it, AlarmPayload::Order { alarm, .. } if *alarm == kind));
        gauge!("dispatchd_order_alarms", "alarm" => name).set(of_kind.count() as f64);
    }
}

fn record_certificate(engine: &Engine) {
    let report = engine.certificate();
    set("dispatchd_certified", "1 while a certificate holds", f64::from(report.status == Status::Certified));
    if let Some(ground) = report.ground {
        describe_gauge!("dispatchd_certificate_ground", "1 for why there is a certificate, or none");
        gauge!("dispatchd_certificate_ground", "ground" => ground).set(1.0);
    }
    let (sets, largest) = report.dominant_set.map_or((0, 0), |it| (it.conflict_sets, it.largest_conflict_set));
    set("dispatchd_conflict_sets", "Sets of jobs whose order is not proven", sets as f64);
    set("dispatchd_largest_conflict_set", "Jobs in the largest of them", largest as f64);
    let size = report.dominant_set.map_or(0.0, |it| it.size_at_most.map_or(f64::INFINITY, |size| size as f64));
    set("dispatchd_dominant_set_size", "At most so many orders of work are in the dominant set", size);
}

fn record_machines(state: &State) {
    describe_gauge!("dispatchd_machine_state", "1 for the state that the machine is in");
    describe_gauge!("dispatchd_machine_alarm", "1 while the alarm is in force");
    describe_gauge!("dispatchd_queue_length", "Ready operations that the machine could do");
    describe_counter!("dispatchd_machine_seconds_total", "The machine's time by activity");
    let now = state.now();
    for (station, machine) in state.stations().iter().zip(&state.plant().machines) {
        let id = label(&machine.id);
        gauge!("dispatchd_queue_length", "machine" => id.clone()).set(station.queue.len() as f64);
        for activity in Activity::ALL {
            gauge!("dispatchd_machine_state", "machine" => id.clone(), "state" => activity.name())
                .set(f64::from(station.activity(now) == activity));
        }
        for alarm in Alarm::ALL {
            gauge!("dispatchd_machine_alarm", "machine" => id.clone(), "alarm" => alarm.name())
                .set(f64::from(station.facts.alarm.is_some_and(|(raised, _)| raised == alarm)));
        }
        let usage = station.usage(now);
        let times = [
            ("working", usage.working),
            ("setup", usage.setup),
            ("down", usage.down),
            ("idle", station.idle_time(now)),
        ];
        for (activity, time) in times {
            counter!("dispatchd_machine_seconds_total", "machine" => id.clone(), "activity" => activity)
                .absolute(time.seconds() as u64);
        }
    }
}

fn record_resources(state: &State) {
    describe_gauge!("dispatchd_resource_use_ratio", "Share of the shared resource that running work has");
    for (position, resource) in state.plant().resources.iter().enumerate() {
        gauge!("dispatchd_resource_use_ratio", "resource" => label(&resource.id))
            .set(state.in_use(position).units() / resource.capacity.units());
    }
}

fn record_vehicles(state: &State) {
    if !state.plant().has_vehicles() {
        return;
    }
    let unrouted = state.unrouted_deliveries().len() + state.unrouted_pieces().len();
    let closed = (0..state.plant().layout.paths.len()).filter(|&path| state.is_closed(path));
    set("dispatchd_loads_unrouted", "Loads that have to move and are on no route", unrouted as f64);
    set(
        "dispatchd_loads_stranded",
        "Loads that no working vehicle can take",
        fleet::stranded_loads(state).len() as f64,
    );
    set("dispatchd_paths_closed", "Paths that are closed", closed.count() as f64);
    describe_gauge!("dispatchd_vehicle_state", "1 for the state that the vehicle is in");
    describe_gauge!("dispatchd_vehicle_alarm", "1 while the alarm is in force");
    describe_gauge!("dispatchd_vehicle_stops", "Stops that the vehicle has left");
    describe_gauge!("dispatchd_vehicle_load_ratio", "Share of its capacity that is in use");
    describe_gauge!("dispatchd_vehicle_battery_ratio", "Its last reading, less the driving since");
    describe_counter!("dispatchd_vehicle_distance_total", "Layout units driven");
    describe_counter!("dispatchd_vehicle_visits_total", "Stops visited");
    describe_counter!("dispatchd_vehicle_takeovers_total", "Picks from a broken vehicle");
    for (position, (facts, vehicle)) in state.vehicles().iter().zip(&state.plant().vehicles).enumerate() {
        let id = label(&vehicle.id);
        for activity in Driving::ALL {
            gauge!("dispatchd_vehicle_state", "vehicle" => id.clone(), "state" => activity.name())
                .set(f64::from(facts.activity() == activity));
        }
        for alarm in Alarm::ALL {
            gauge!("dispatchd_vehicle_alarm", "vehicle" => id.clone(), "alarm" => alarm.name())
                .set(f64::from(facts.alarm.is_some_and(|(raised, _)| raised == alarm)));
        }
        let labels = [("vehicle", id)];
        gauge!("dispatchd_vehicle_stops", &labels).set(facts.route.len() as f64);
        gauge!("dispatchd_vehicle_load_ratio", &labels).set(state.burden(position).units() / vehicle.capacity.units());
        if vehicle.battery.is_some() {
            gauge!("dispatchd_vehicle_battery_ratio", &labels).set(facts.battery / 100.0);
        }
        counter!("dispatchd_vehicle_distance_total", &labels).absolute(facts.distance as u64);
        counter!("dispatchd_vehicle_visits_total", &labels).absolute(facts.visits);
        counter!("dispatchd_vehicle_takeovers_total", &labels).absolute(facts.takeovers);
    }
}

/// The exporter takes a backslash for the start of an escape that has been made already.
fn label(name: &str) -> String {
    name.replace('\\', "\\\\")
}
