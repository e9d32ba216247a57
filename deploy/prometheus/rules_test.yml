# promtool test rules deploy/prometheus/rules_test.yml
# Each series has one value a minute. `_` is a missing one, and `stale` is how a series ends.
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: a reject fires at once, rides out a move between workers, and ends at the reset
    interval: 1m
    input_series:
      - series: stopline_verdict{campaign="r", component="a", decision="reject", instance="w1"}
        values: 0 0 1 1 stale
      - series: stopline_verdict{campaign="r", component="a", decision="reject", instance="w2"}
        values: _ _ _ _ _ 1 1 0
      - series: stopline_verdict{campaign="r", component="b", decision="accept", instance="w1"}
        values: 1x7
    alert_rule_test:
      - {alertname: StoplineComponentRejected, eval_time: 1m}
      - alertname: StoplineComponentRejected
        eval_time: 2m
        exp_alerts: &rejected
          - exp_labels: {campaign: r, component: a, severity: critical}
            exp_annotations:
              summary: r/a is rejected
              description: >-
                It failed too often, used up max_exposure or regressed after an accept; `stopline status` says which.
                Hold the release. Once there is a fixed build, `stopline reset` begins a new run.
                `stopline close` ends this alert after 24 hours, or at once with --retire.
      - {alertname: StoplineComponentRejected, eval_time: 4m, exp_alerts: *rejected}
      - {alertname: StoplineComponentRejected, eval_time: 5m, exp_alerts: *rejected}
      - {alertname: StoplineComponentRejected, eval_time: 7m}

  - name: a reject outlasts an outage of any length, and ends if the run is gone when the service is back
    interval: 1m
    input_series:
      - series: stopline_verdict{campaign="r", component="a", decision="reject"}
        values: 1 1 stale _x2 1 1 stale
      - series: stopline_partition_owned{instance="w1", partition="0"}
        values: 1 1 stale _x2 1 1 stale _x31 1x9
    alert_rule_test:
      - {alertname: StoplineComponentRejected, eval_time: 4m, exp_alerts: *rejected}
      - {alertname: StoplineComponentRejected, eval_time: 35m, exp_alerts: *rejected}
      - {alertname: StoplineComponentRejected, eval_time: 42m}

  - name: a closed reject fires for a day, unless it is retired
    interval: 1m
    input_series:
      - series: stopline_closed_timestamp_seconds{campaign="r", component="a", decision="reject", retired="false"}
        values: -85800x20
      - series: stopline_closed_timestamp_seconds{campaign="r", component="b", decision="reject", retired="true"}
        values: 0x20
      - series: stopline_closed_timestamp_seconds{campaign="r", component="c", decision="accept", retired="false"}
        values: 0x20
    alert_rule_test:
      - {alertname: StoplineComponentRejected, eval_time: 9m, exp_alerts: *rejected}
      - {alertname: StoplineComponentRejected, eval_time: 10m}

  - name: an accept is held a minute, says if it has no guarantee, and needs every owner to agree
    interval: 1m
    input_series:
      - series: stopline_verdict{campaign="r", component="a", decision="accept", instance="w1"}
        values: 0 1x9
      - series: stopline_verdict{campaign="r", component="a", decision="accept", instance="w2"}
        values: _x8 0 0
      - series: stopline_guaranteed{campaign="r", component="a", instance="w1"}
        values: 1x4 0x5
    alert_rule_test:
      - {alertname: StoplineComponentAccepted, eval_time: 1m}
      - alertname: StoplineComponentAccepted
        eval_time: 2m
        exp_alerts:
          - exp_labels: {campaign: r, component: a, guaranteed: "1", severity: info}
            exp_annotations:
              summary: r/a is accepted
              description: &accepted >-
                Its test has enough evidence. An accept can be withdrawn, so gate the release with `stopline wait`,
                then `stopline close` the run.
      - alertname: StoplineComponentAccepted
        eval_time: 6m
        exp_alerts:
          - exp_labels: {campaign: r, component: a, guaranteed: "0", severity: info}
            exp_annotations: {summary: "r/a is accepted, without a guarantee", description: *accepted}
      - {alertname: StoplineComponentAccepted, eval_time: 9m}

  - name: a withdrawn accept fires until the run is decided again
    interval: 1m
    input_series:
      - series: stopline_verdict{campaign="r", component="a", decision="continue"}
        values: 1 0 1 1 0
      - series: stopline_run_info{campaign="r", component="a", reason="undecided"}
        values: 1 stale
      - series: stopline_run_info{campaign="r", component="a", reason="late_failure"}
        values: _ _ 1 1 stale
    alert_rule_test:
      - {alertname: StoplineAcceptWithdrawn, eval_time: 0m}
      - alertname: StoplineAcceptWithdrawn
        eval_time: 2m
        exp_alerts:
          - exp_labels: {campaign: r, component: a, severity: warning}
            exp_annotations:
              summary: r/a is no longer accepted
              description: >-
                A late failure or a refused event took the accept back. Resume testing, and tell whoever acted on it.
      - {alertname: StoplineAcceptWithdrawn, eval_time: 4m}

  - name: a chart alarm is news for a quarter of an hour, even in a counter's first sample
    interval: 1m
    input_series:
      - series: stopline_chart_alarms_total{campaign="r", component="a"}
        values: 1x29 2x30
      - series: stopline_chart_alarms_total{campaign="r", component="b"}
        values: 0x60
    alert_rule_test:
      - alertname: StoplineChartAlarm
        eval_time: 0m
        exp_alerts: &alarm
          - exp_labels: {campaign: r, component: a, severity: warning}
            exp_annotations:
              summary: r/a failed faster than its control chart allows
              description: >-
                Open its control chart on the live page, and look for what changed in the build, the load or the rig.
      - {alertname: StoplineChartAlarm, eval_time: 20m}
      - {alertname: StoplineChartAlarm, eval_time: 30m, exp_alerts: *alarm}
      - {alertname: StoplineChartAlarm, eval_time: 42m, exp_alerts: *alarm}
      - {alertname: StoplineChartAlarm, eval_time: 47m}

  - name: old chart alarms are not news after a move or an outage, but one raised during an outage is
    interval: 1m
    input_series:
      - series: stopline_chart_alarms_total{campaign="r", component="a", instance="w1"}
        values: 3x29 stale
      - series: stopline_chart_alarms_total{campaign="r", component="a", instance="w2"}
        values: _x35 3x24 stale _x19 4x10
    alert_rule_test:
      - {alertname: StoplineChartAlarm, eval_time: 36m}
      - {alertname: StoplineChartAlarm, eval_time: 48m}
      - {alertname: StoplineChartAlarm, eval_time: 82m, exp_alerts: *alarm}

  - name: a reset is no chart alarm, but an alarm soon after one is
    interval: 1m
    input_series:
      - series: stopline_chart_alarms_total{campaign="r", component="a"}
        values: 3x29 1x10
      - series: stopline_chart_alarms_total{campaign="r", component="b"}
        values: 3x29 0x10
    alert_rule_test:
      - {alertname: StoplineChartAlarm, eval_time: 31m, exp_alerts: *alarm}

  - name: silence matters only while a tested run is undecided
    interval: 1m
    input_series:
      - series: stopline_last_event_timestamp_seconds{campaign="r", component="a"}
        values: 0x70
      - series: stopline_verdict{campaign="r", component="a", decision="continue"}
        values: 1x70
      - series: stopline_run_info{campaign="r", component="a", test="growth"}
        values: 1x70
      - series: stopline_last_event_timestamp_seconds{campaign="r", component="heard"}
        values: 0+60x70
      - series: stopline_verdict{campaign="r", component="heard", decision="continue"}
        values: 1x70
      - series: stopline_last_event_timestamp_seconds{campaign="r", component="decided"}
        values: 0x70
      - series: stopline_verdict{campaign="r", component="decided", decision="continue"}
        values: 0x70
      - series: stopline_last_event_timestamp_seconds{campaign="r", component="watched"}
        values: 0x70
      - series: stopline_verdict{campaign="r", component="watched", decision="continue"}
        values: 1x70
      - series: stopline_run_info{campaign="r", component="watched", test="watch"}
        values: 1x70
    alert_rule_test:
      - {alertname: StoplineFeedSilent, eval_time: 59m}
      - alertname: StoplineFeedSilent
        eval_time: 62m
        exp_alerts: &silent
          - exp_labels: {campaign: r, component: a, severity: warning}
            exp_annotations:
              summary: r/a is undecided and its feed is silent
              description: >-
                Silence adds no exposure, so no verdict will come. Check the harness and its heartbeats,
                or `stopline close` the run if testing is over.

  - name: dead letters count before the first scrape, later, and after a restart that ends on the same count
    interval: 1m
    input_series:
      - series: stopline_dead_letters_total{job="stopline", instance="w1", attributed="true"}
        values: 1x29 2x60
      - series: stopline_start_time_seconds{job="stopline", instance="w1"}
        values: 0x59 3590x30
    alert_rule_test:
      - alertname: StoplineDeadLetters
        eval_time: 0m
        exp_alerts: &dead
          - exp_labels: {job: stopline, severity: warning}
            exp_annotations:
              summary: Stopline is refusing events
              description: >-
                They may hold failures. `stopline dead-letters` gives each one's cause. Mend the sender and resend them.
      - {alertname: StoplineDeadLetters, eval_time: 20m}
      - {alertname: StoplineDeadLetters, eval_time: 30m, exp_alerts: *dead}
      - {alertname: StoplineDeadLetters, eval_time: 50m}
      - {alertname: StoplineDeadLetters, eval_time: 61m, exp_alerts: *dead}
      - {alertname: StoplineDeadLetters, eval_time: 80m}

  - name: a young worker that has refused nothing is quiet
    interval: 1m
    input_series:
      - series: stopline_dead_letters_total{job="stopline", instance="w1", attributed="true"}
        values: 0x5
      - series: stopline_start_time_seconds{job="stopline", instance="w1"}
        values: 0x5
    alert_rule_test:
      - {alertname: StoplineDeadLetters, eval_time: 3m}

  - name: lag must last, adds up over partitions, and counts a partition once
    interval: 1m
    input_series:
      - series: stopline_lag_records{job="stopline", instance="w1", partition="0"}
        values: 90000x5 600-1x35
      - series: stopline_lag_records{job="stopline", instance="w2", partition="0"}
        values: 600-1x40
      - series: stopline_lag_records{job="stopline", instance="w2", partition="1"}
        values: 0x19 600-1x20
    alert_rule_test:
      - {alertname: StoplineLagging, eval_time: 5m}
      - {alertname: StoplineLagging, eval_time: 19m}
      - alertname: StoplineLagging
        eval_time: 31m
        exp_alerts: &lagging
          - exp_labels: {job: stopline, severity: warning}
            exp_annotations:
              summary: Stopline's verdicts are behind its input
              description: >-
                Check the workers' CPU and logs, the broker or disk, and for a producer's open transaction.
                Send events in arrays, or add a worker if there are partitions to spare.

  - name: a few records that never move are lag, until they do
    interval: 1m
    input_series:
      - series: stopline_lag_records{job="stopline", instance="w1", partition="0"}
        values: 0x4 3+1x15 0x5
    alert_rule_test:
      - {alertname: StoplineLagging, eval_time: 14m}
      - {alertname: StoplineLagging, eval_time: 18m, exp_alerts: *lagging}
      - {alertname: StoplineLagging, eval_time: 21m}

  - name: one worker is unreachable, then not ready, then restarts again and again, while another works
    interval: 1m
    input_series:
      - series: up{job="stopline", instance="w1"}
        values: 1 0 1 0x3 1x30
      - series: stopline_ready{job="stopline", instance="w1"}
        values: 1 stale 1 stale _x3 1x2 0x3 1x20
      - series: stopline_start_time_seconds{job="stopline", instance="w1"}
        values: 0x19 1200+60x9
      - series: stopline_ready{job="stopline", instance="w2"}
        values: 1x30
      - series: up{job="another", instance="elsewhere"}
        values: 0x30
    alert_rule_test:
      - {alertname: StoplineWorkerDown, eval_time: 1m}
      - alertname: StoplineWorkerDown
        eval_time: 6m
        exp_alerts: &down
          - exp_labels: {job: stopline, instance: w1, severity: warning}
            exp_annotations:
              summary: Stopline worker w1 is down
              description: >-
                Read its log: a worker that cannot go on says why. If it is running, check that Prometheus has its
                token.
      - {alertname: StoplineServiceDown, eval_time: 6m}
      - {alertname: StoplineWorkerDown, eval_time: 8m}
      - {alertname: StoplineWorkerDown, eval_time: 13m, exp_alerts: *down}
      - {alertname: StoplineWorkerDown, eval_time: 21m}
      - {alertname: StoplineWorkerDown, eval_time: 26m, exp_alerts: *down}

  - name: no target at all, then a worker that is never ready, then one that is
    interval: 1m
    input_series:
      - series: stopline_ready{job="stopline", instance="w1"}
        values: _x5 0x4 1x4
    alert_rule_test:
      - {alertname: StoplineServiceDown, eval_time: 1m}
      - alertname: StoplineServiceDown
        eval_time: 3m
        exp_alerts: &nobody
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No Stopline worker is ready
              description: >-
                No verdicts are being made and no alert about a component can fire. Read the workers' logs,
                then check the broker and Prometheus's targets.
      - {alertname: StoplineServiceDown, eval_time: 9m, exp_alerts: *nobody}
      - {alertname: StoplineServiceDown, eval_time: 11m}

  - name: components past the export limit
    interval: 1m
    input_series:
      - series: stopline_omitted_components{job="stopline", instance="w1"}
        values: 0x9 7x10
    alert_rule_test:
      - {alertname: StoplineComponentsOmitted, eval_time: 9m}
      - alertname: StoplineComponentsOmitted
        eval_time: 16m
        exp_alerts: &omitted
          - exp_labels: {job: stopline, severity: warning}
            exp_annotations:
              summary: Some components are missing from Stopline's metrics
              description: >-
                Alerts cannot see them. `stopline close` finished campaigns, or raise --max-metric-components.

  - name: a reject outlasts the loss of its own worker, while another one works
    interval: 1m
    input_series:
      - series: stopline_verdict{campaign="r", component="a", decision="reject", instance="w1"}
        values: 1 1 stale
      - series: stopline_partition_owned{job="stopline", instance="w1", partition="0"}
        values: 1 1 stale
      - series: stopline_partition_owned{job="stopline", instance="w2", partition="0"}
        values: 0x20
      - series: stopline_partition_owned{job="stopline", instance="w2", partition="1"}
        values: 1x20
      - series: stopline_lag_records{job="stopline", instance="w1", partition="0"}
        values: 0 0 stale
      - series: stopline_group_lag_records{job="stopline", instance="w2", partition="0"}
        values: 5000x20
    alert_rule_test:
      - {alertname: StoplineComponentRejected, eval_time: 20m, exp_alerts: *rejected}
      - {alertname: StoplinePartitionUnowned, eval_time: 6m}
      - alertname: StoplinePartitionUnowned
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: stopline, severity: critical}
            exp_annotations:
              summary: Part of Stopline's input has no worker
              description: >-
                Its components get no verdicts, or no alerts, and no gate is shown as passing. Read the workers' logs,
                and check that Prometheus scrapes every one.
      - {alertname: StoplineLagging, eval_time: 11m}
      - {alertname: StoplineLagging, eval_time: 12m, exp_alerts: *lagging}

  - name: another job's worker does not speak for a missing one
    interval: 1m
    input_series:
      - series: stopline_verdict{campaign="r", component="a", decision="reject", instance="w1"}
        values: 1 1 stale
      - series: stopline_partition_owned{job="stopline", instance="w2", partition="0"}
        values: 0x10
      - series: stopline_partition_owned{job="another", instance="w3", partition="0"}
        values: 1x10
    alert_rule_test:
      - {alertname: StoplineComponentRejected, eval_time: 10m, exp_alerts: *rejected}

  - name: failing campaigns past the export limit
    interval: 1m
    input_series:
      - series: stopline_omitted_campaigns{job="stopline", instance="w1"}
        values: 1x9
    alert_rule_test:
      - {alertname: StoplineComponentsOmitted, eval_time: 6m, exp_alerts: *omitted}

  - name: an hourly job is silent only after three of its pauses
    interval: 1m
    input_series:
      - series: stopline_last_event_timestamp_seconds{campaign="r", component="a"}
        values: -10200x60
      - series: stopline_silent_after_seconds{campaign="r", component="a"}
        values: 10800x60
      - series: stopline_verdict{campaign="r", component="a", decision="continue"}
        values: 1x60
    alert_rule_test:
      - {alertname: StoplineFeedSilent, eval_time: 50m}
      - {alertname: StoplineFeedSilent, eval_time: 57m, exp_alerts: *silent}

  - name: after long downtime an old chart alarm is not news, but a new one is
    interval: 1m
    input_series:
      - series: stopline_chart_alarms_total{campaign="r", component="a"}
        values: 1x19 stale _x100 1x19 2x9
      - series: stopline_chart_alarm_timestamp_seconds{campaign="r", component="a"}
        values: 0x19 stale _x100 0x19 8400x9
    alert_rule_test:
      - {alertname: StoplineChartAlarm, eval_time: 5m, exp_alerts: *alarm}
      - {alertname: StoplineChartAlarm, eval_time: 122m}
      - {alertname: StoplineChartAlarm, eval_time: 138m}
      - {alertname: StoplineChartAlarm, eval_time: 143m, exp_alerts: *alarm}

  - name: a chart alarm outlasts a short outage
    interval: 1m
    input_series:
      - series: stopline_chart_alarms_total{campaign="r", component="a"}
        values: 0 1 stale _x3 1x9
    alert_rule_test:
      - {alertname: StoplineChartAlarm, eval_time: 5m, exp_alerts: *alarm}

  - name: a run with no policy, until it adopts one
    interval: 1m
    input_series:
      - series: stopline_verdict{campaign="r", component="a", decision="reject"}
        values: 0x40
      - series: stopline_run_info{campaign="r", component="a", test="watch", reason="no_policy"}
        values: 1x9 stale
      - series: stopline_run_info{campaign="r", component="b", test="watch", reason="watching"}
        values: 1x20
    alert_rule_test:
      - {alertname: StoplineNoPolicy, eval_time: 4m}
      - alertname: StoplineNoPolicy
        eval_time: 5m
        exp_alerts:
          - exp_labels: {campaign: r, component: a, severity: warning}
            exp_annotations:
              summary: r/a has no policy, and holds its gate
              description: >-
                No amount of testing can decide it. Offer a policy with `stopline start`, or add one to the policy
                file and `stopline reset` it. If the name is a mistake, `stopline close` it with --retire.
      - {alertname: StoplineNoPolicy, eval_time: 10m}

  - name: each signal has its own alert, for as long as it stands
    interval: 1m
    input_series:
      - series: stopline_verdict{campaign="r", component="a", decision="reject"}
        values: 0x40
      - series: stopline_signal{campaign="r", component="a", code="recent_failures"}
        values: 1 1 stale
      - series: stopline_signal{campaign="r", component="a", code="cannot_reject"}
        values: _x2 1x9 stale
      - series: stopline_signal{campaign="r", component="a", code="silent_source"}
        values: _x5 1x19 stale
    alert_rule_test:
      - alertname: StoplineRecentFailures
        eval_time: 0m
        exp_alerts:
          - exp_labels: {campaign: r, component: a, severity: warning}
            exp_annotations:
              summary: r/a was accepted, but recent failures hold its gate
              description: >-
                `stopline failures` shows them. The hold ends when clean testing outweighs them.
      - {alertname: StoplineRecentFailures, eval_time: 2m}
      - {alertname: StoplineCannotReject, eval_time: 6m}
      - alertname: StoplineCannotReject
        eval_time: 7m
        exp_alerts:
          - exp_labels: {campaign: r, component: a, severity: warning}
            exp_annotations:
              summary: r/a is far above its objective, and its policy can never reject it
              description: >-
                Fix it or stop testing it. For a verdict, give its policy a ceiling or max_exposure, and `stopline reset` it.
      - {alertname: StoplineCannotReject, eval_time: 13m}
      - {alertname: StoplineSourceSilent, eval_time: 19m}
      - alertname: StoplineSourceSilent
        eval_time: 20m
        exp_alerts:
          - exp_labels: {campaign: r, component: a, severity: warning}
            exp_annotations:
              summary: r/a has long been waiting for a source
              description: >-
                `stopline sources` names it. Bring it back, or settle it with --lost or --finished.
      - {alertname: StoplineSourceSilent, eval_time: 26m}

  - name: a reset after a reject is news for an hour, through an outage, and never again
    interval: 1m
    input_series:
      - series: stopline_reject_reset_timestamp_seconds{campaign="r", component="a"}
        values: _ 60x3 stale _x57 60x9
    alert_rule_test:
      - {alertname: StoplineResetAfterReject, eval_time: 0m}
      - alertname: StoplineResetAfterReject
        eval_time: 30m
        exp_alerts:
          - exp_labels: {campaign: r, component: a, severity: warning}
            exp_annotations:
              summary: r/a was reset after a reject
              description: >-
                The new run can pass the gate. Check that it tests a fixed build: `stopline status` shows the earlier
                runs.
      - {alertname: StoplineResetAfterReject, eval_time: 62m}
      - {alertname: StoplineResetAfterReject, eval_time: 66m}

  - name: failing writes must last
    interval: 1m
    input_series:
      - series: stopline_retrying_writes{job="stopline", instance="w1"}
        values: 1 0 2x3 0
    alert_rule_test:
      - {alertname: StoplineWritesFailing, eval_time: 3m}
      - alertname: StoplineWritesFailing
        eval_time: 4m
        exp_alerts:
          - exp_labels: {job: stopline, severity: critical}
            exp_annotations:
              summary: Stopline cannot write to Kafka
              description: >-
                Verdicts wait until it can. The worker's log names the topic and the cause, such as too few in-sync
                replicas.
      - {alertname: StoplineWritesFailing, eval_time: 6m}

  - name: a fault on an event is news, and one that hides a component stands
    interval: 1m
    input_series:
      - series: stopline_engine_faults_total{job="stopline", instance="w1"}
        values: 0 0 1x40
      - series: stopline_unreadable_components{job="stopline", instance="w1"}
        values: 0x29 1x9
    alert_rule_test:
      - {alertname: StoplineEngineFault, eval_time: 1m}
      - alertname: StoplineEngineFault
        eval_time: 2m
        exp_alerts: &fault
          - exp_labels: {job: stopline, severity: critical}
            exp_annotations:
              summary: Stopline has met a fault of its own
              description: >-
                The worker's log names the component, which may hold its gate until a `stopline reset`. Report the
                traceback.
      - {alertname: StoplineEngineFault, eval_time: 20m}
      - {alertname: StoplineEngineFault, eval_time: 30m, exp_alerts: *fault}
