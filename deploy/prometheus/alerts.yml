# docs/deploy.md says what to do about each.
groups:
  - name: daemon
    rules:
      - alert: DispatcherDown
        expr: up{job="dispatchd"} == 0 or absent(up{job="dispatchd"})
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The dispatcher does not answer"}
      - alert: BrokerGone
        expr: dispatchd_broker_connected == 0 unless on (instance) dispatchd_leader == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The dispatcher has no broker"}
      - alert: JournalFailing
        expr: increase(dispatchd_journal_errors_total[2m]) > 0
        labels: {severity: critical}
        annotations: {summary: "The journal cannot be written, so nothing is decided"}
      - alert: PublishingDenied
        expr: increase(dispatchd_publishes_denied_total[2m]) > 0
        labels: {severity: critical}
        annotations: {summary: "The broker denies the dispatcher a topic"}
      - alert: SlowAssignments
        expr: histogram_quantile(0.99, rate(dispatchd_event_to_assignment_seconds_bucket[5m])) > 0.25
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "One assignment in a hundred takes over 250 ms"}
      - alert: EventsRejected
        expr: increase(dispatchd_rejections_total[10m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "Events keep being rejected as {{ $labels.code }}"}
      - alert: MessagesUnreadable
        expr: increase(dispatchd_unreadable_messages_total[10m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "An adapter keeps getting messages that it cannot read"}
      - alert: PlantFileRefused
        expr: increase(dispatchd_plant_reloads_total{result="refused"}[15m]) > 0
        labels: {severity: warning}
        annotations: {summary: "A changed plant file was refused"}

  # Only daemons on NATS have these metrics. With several plants in one job, give their targets a `plant` label.
  - name: failover
    rules:
      - alert: NoLeader
        expr: max by (job, plant) (dispatchd_leader) == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "No daemon leads, so nothing is dispatched"}
      - alert: NoQuorum
        expr: dispatchd_quorum == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The NATS cluster does not serve this daemon"}
      - alert: NoStandby
        expr: max by (job, plant) ((1 - dispatchd_leader) * dispatchd_quorum) == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "No standby could take over"}

  # A standby has the leader's figures, and would raise each of these a second time.
  - name: plant
    rules:
      - alert: DispatchingPaused
        expr: dispatchd_paused == 1 unless on (instance) dispatchd_leader == 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "An operator has paused dispatching"}
      - alert: MachineDown
        expr: dispatchd_machine_state{state="down"} == 1 unless on (instance) dispatchd_leader == 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "Machine {{ $labels.machine }} is down"}
      - alert: VehicleDown
        expr: dispatchd_vehicle_state{state="down"} == 1 unless on (instance) dispatchd_leader == 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "Vehicle {{ $labels.vehicle }} is down"}
      - alert: MachineAlarm
        expr: dispatchd_machine_alarm == 1 unless on (instance) dispatchd_leader == 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "Machine {{ $labels.machine }}: {{ $labels.alarm }}"}
      - alert: VehicleAlarm
        expr: dispatchd_vehicle_alarm == 1 unless on (instance) dispatchd_leader == 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "Vehicle {{ $labels.vehicle }}: {{ $labels.alarm }}"}
      - alert: OrderAlarm
        expr: dispatchd_order_alarms > 0 unless on (instance) dispatchd_leader == 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "Order alarms of kind {{ $labels.alarm }}: {{ $value }}"}
      - alert: LoadsStranded
        expr: dispatchd_loads_stranded > 0 unless on (instance) dispatchd_leader == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "Loads that no working vehicle can take: {{ $value }}"}
      - alert: OrdersAtRisk
        expr: dispatchd_orders_at_risk > 0 unless on (instance) dispatchd_leader == 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Orders at risk: {{ $value }}"}
      - alert: OrdersExpectedLate
        expr: dispatchd_orders_expected_late > 0 unless on (instance) dispatchd_leader == 0
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "Orders expected to be late: {{ $value }}"}
      - alert: DeadlineMissed
        expr: increase(dispatchd_deadlines_missed_total[15m]) > 0 unless on (instance) dispatchd_leader == 0
        labels: {severity: warning}
        annotations: {summary: "An order has ended after its deadline"}
