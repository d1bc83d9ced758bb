# Each alert is quiet at first, and then fires. Samples are a minute apart.
rule_files: [alerts.yml]

tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="dispatchd"}', values: 1x4 0x10}
    alert_rule_test:
      - {alertname: DispatcherDown, eval_time: 5m, exp_alerts: []}
      - alertname: DispatcherDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical, job: dispatchd}
            exp_annotations: {summary: "The dispatcher does not answer"}

  - interval: 1m
    input_series:
      - {series: 'dispatchd_broker_connected', values: 1 0 1 1 1 0x10}
    alert_rule_test:
      - {alertname: BrokerGone, eval_time: 1m, exp_alerts: []}
      - alertname: BrokerGone
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The dispatcher has no broker"}

  # In plant a the leader goes, and later its standby loses the cluster too. Plant b stays well.
  - interval: 1m
    input_series:
      - {series: 'dispatchd_leader{plant="a", instance="a1"}', values: 1x9 stale}
      - {series: 'dispatchd_quorum{plant="a", instance="a1"}', values: 1x9 stale}
      - {series: 'dispatchd_leader{plant="a", instance="a2"}', values: 0x9 1x9 0x5}
      - {series: 'dispatchd_quorum{plant="a", instance="a2"}', values: 1x19 0x5}
      - {series: 'dispatchd_leader{plant="b", instance="b1"}', values: 1x25}
      - {series: 'dispatchd_quorum{plant="b", instance="b1"}', values: 1x25}
      - {series: 'dispatchd_leader{plant="b", instance="b2"}', values: 0x25}
      - {series: 'dispatchd_quorum{plant="b", instance="b2"}', values: 1x25}
      - {series: 'dispatchd_broker_connected{plant="b", instance="b2"}', values: 0x25}
      - {series: 'dispatchd_loads_stranded{plant="b", instance="b1"}', values: 1x25}
      - {series: 'dispatchd_loads_stranded{plant="b", instance="b2"}', values: 1x25}
    alert_rule_test:
      - {alertname: BrokerGone, eval_time: 9m, exp_alerts: []}
      - alertname: LoadsStranded
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: critical, plant: b, instance: b1}
            exp_annotations: {summary: "Loads that no working vehicle can take: 1"}
      - {alertname: NoStandby, eval_time: 14m, exp_alerts: []}
      - alertname: NoStandby
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, plant: a}
            exp_annotations: {summary: "No standby could take over"}
      - {alertname: NoLeader, eval_time: 19m, exp_alerts: []}
      - alertname: NoLeader
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: critical, plant: a}
            exp_annotations: {summary: "No daemon leads, so nothing is dispatched"}
      - {alertname: NoQuorum, eval_time: 19m, exp_alerts: []}
      - alertname: NoQuorum
        eval_time: 22m
        exp_alerts:
          - exp_labels: {severity: critical, plant: a, instance: a2}
            exp_annotations: {summary: "The NATS cluster does not serve this daemon"}

  - interval: 1m
    input_series:
      - {series: 'dispatchd_journal_errors_total', values: 7x5 8+1x5}
    alert_rule_test:
      - {alertname: JournalFailing, eval_time: 5m, exp_alerts: []}
      - alertname: JournalFailing
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The journal cannot be written, so nothing is decided"}

  - interval: 1m
    input_series:
      - {series: 'dispatchd_publishes_denied_total', values: 7x5 8+1x5}
    alert_rule_test:
      - {alertname: PublishingDenied, eval_time: 5m, exp_alerts: []}
      - alertname: PublishingDenied
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The broker denies the dispatcher a topic"}

  - interval: 1m
    input_series:
      - {series: 'dispatchd_event_to_assignment_seconds_bucket{le="0.1"}', values: 0+100x20 2090+90x20}
      - {series: 'dispatchd_event_to_assignment_seconds_bucket{le="1"}', values: 0+100x41}
      - {series: 'dispatchd_event_to_assignment_seconds_bucket{le="+Inf"}', values: 0+100x41}
    alert_rule_test:
      - {alertname: SlowAssignments, eval_time: 20m, exp_alerts: []}
      - alertname: SlowAssignments
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "One assignment in a hundred takes over 250 ms"}

  - interval: 1m
    input_series:
      - {series: 'dispatchd_rejections_total{code="bad-event"}', values: 0 1x30 2+1x20}
    alert_rule_test:
      - {alertname: EventsRejected, eval_time: 17m, exp_alerts: []}
      - alertname: EventsRejected
        eval_time: 50m
        exp_alerts:
          - exp_labels: {severity: warning, code: bad-event}
            exp_annotations: {summary: "Events keep being rejected as bad-event"}

  - interval: 1m
    input_series:
      - {series: 'dispatchd_unreadable_messages_total', values: 0 1x30 2+1x20}
    alert_rule_test:
      - {alertname: MessagesUnreadable, eval_time: 17m, exp_alerts: []}
      - alertname: MessagesUnreadable
        eval_time: 50m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "An adapter keeps getting messages that it cannot read"}

  - interval: 1m
    input_series:
      - {series: 'dispatchd_plant_reloads_total{result="accepted"}', values: 0+1x10}
      - {series: 'dispatchd_plant_reloads_total{result="refused"}', values: 0x5 1x5}
    alert_rule_test:
      - {alertname: PlantFileRefused, eval_time: 5m, exp_alerts: []}
      - alertname: PlantFileRefused
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, result: refused}
            exp_annotations: {summary: "A changed plant file was refused"}

  - interval: 1m
    input_series:
      - {series: 'dispatchd_machine_state{machine="saw",state="down"}', values: 1x20}
      - {series: 'dispatchd_machine_state{machine="mill",state="busy"}', values: 1x20}
    alert_rule_test:
      - {alertname: MachineDown, eval_time: 14m, exp_alerts: []}
      - alertname: MachineDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, machine: saw, state: down}
            exp_annotations: {summary: "Machine saw is down"}

  - interval: 1m
    input_series:
      - {series: 'dispatchd_vehicle_state{vehicle="van",state="down"}', values: 1x20}
      - {series: 'dispatchd_vehicle_state{vehicle="cart",state="busy"}', values: 1x20}
    alert_rule_test:
      - {alertname: VehicleDown, eval_time: 14m, exp_alerts: []}
      - alertname: VehicleDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, vehicle: van, state: down}
            exp_annotations: {summary: "Vehicle van is down"}

  - interval: 1m
    input_series:
      - {series: 'dispatchd_machine_alarm{machine="saw",alarm="silent"}', values: 0x4 1x5}
    alert_rule_test:
      - {alertname: MachineAlarm, eval_time: 6m, exp_alerts: []}
      - alertname: MachineAlarm
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, machine: saw, alarm: silent}
            exp_annotations: {summary: "Machine saw: silent"}

  - interval: 1m
    input_series:
      - {series: 'dispatchd_vehicle_alarm{vehicle="van",alarm="overrun"}', values: 0x4 1x5}
    alert_rule_test:
      - {alertname: VehicleAlarm, eval_time: 6m, exp_alerts: []}
      - alertname: VehicleAlarm
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, vehicle: van, alarm: overrun}
            exp_annotations: {summary: "Vehicle van: overrun"}

  - interval: 1m
    input_series:
      - {series: 'dispatchd_loads_stranded', values: 0x4 3x5}
    alert_rule_test:
      - {alertname: LoadsStranded, eval_time: 6m, exp_alerts: []}
      - alertname: LoadsStranded
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "Loads that no working vehicle can take: 3"}

  - interval: 1m
    input_series:
      - {series: 'dispatchd_orders_at_risk', values: 0x4 2x15}
    alert_rule_test:
      - {alertname: OrdersAtRisk, eval_time: 14m, exp_alerts: []}
      - alertname: OrdersAtRisk
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "Orders at risk: 2"}

  - interval: 1m
    input_series:
      - {series: 'dispatchd_orders_expected_late', values: 0x4 3x35}
    alert_rule_test:
      - {alertname: OrdersExpectedLate, eval_time: 34m, exp_alerts: []}
      - alertname: OrdersExpectedLate
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "Orders expected to be late: 3"}

  - interval: 1m
    input_series:
      - {series: 'dispatchd_deadlines_missed_total', values: 4x5 5x5}
    alert_rule_test:
      - {alertname: DeadlineMissed, eval_time: 5m, exp_alerts: []}
      - alertname: DeadlineMissed
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "An order has ended after its deadline"}

  # A scrape configuration that has lost its target.
  - interval: 1m
    alert_rule_test:
      - alertname: DispatcherDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, job: dispatchd}
            exp_annotations: {summary: "The dispatcher does not answer"}

  - interval: 1m
    input_series:
      - {series: 'dispatchd_paused', values: 1x9 0 1x20}
    alert_rule_test:
      - {alertname: DispatchingPaused, eval_time: 20m, exp_alerts: []}
      - alertname: DispatchingPaused
        eval_time: 27m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "An operator has paused dispatching"}

  - interval: 1m
    input_series:
      - {series: 'dispatchd_order_alarms{alarm="outside-overdue"}', values: 0x4 3x5}
      - {series: 'dispatchd_order_alarms{alarm="wait-exceeded"}', values: 0x10}
    alert_rule_test:
      - {alertname: OrderAlarm, eval_time: 6m, exp_alerts: []}
      - alertname: OrderAlarm
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, alarm: outside-overdue}
            exp_annotations: {summary: "Order alarms of kind outside-overdue: 3"}
