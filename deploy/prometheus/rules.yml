# Written by `python -m tools.monitoring` from tools/monitoring/alerts.py.
groups:
- name: stopline
  rules:
  - alert: StoplineComponentRejected
    expr: group by (campaign, component) (max by (campaign, component) (stopline_verdict{decision="reject"}) ==
      1 or time() - stopline_closed_timestamp_seconds{decision="reject", retired="false"} < 86400) or (group by
      (campaign, component) (ALERTS{alertname="StoplineComponentRejected", alertstate="firing"}) unless on (campaign,
      component) (stopline_verdict or stopline_closed_timestamp_seconds) unless on () (min(max by (job, partition)
      (stopline_partition_owned)) == 1))
    for: 0s
    labels:
      severity: critical
    annotations:
      summary: '{{ .Labels.campaign }}/{{ .Labels.component }} is rejected'
      description: It failed too often, used up max_exposure or regressed after an accept; `stopline status` says
        which. Hold the release. Once there is a fixed build, `stopline reset` begins a new run. `stopline close`
        ends this alert after 24 hours, or at once with --retire.
  - alert: StoplineComponentAccepted
    expr: group by (campaign, component, guaranteed) (count_values by (campaign, component) ("guaranteed", min by
      (campaign, component) (stopline_guaranteed) and min by (campaign, component) (stopline_verdict{decision="accept"})
      == 1)) or (group by (campaign, component, guaranteed) (ALERTS{alertname="StoplineComponentAccepted", alertstate="firing"})
      unless on (campaign, component) (stopline_verdict or stopline_closed_timestamp_seconds) unless on () (min(max
      by (job, partition) (stopline_partition_owned)) == 1))
    for: 1m
    labels:
      severity: info
    annotations:
      summary: '{{ .Labels.campaign }}/{{ .Labels.component }} is accepted{{ if eq .Labels.guaranteed "0" }}, without
        a guarantee{{ end }}'
      description: Its test has enough evidence. An accept can be withdrawn, so gate the release with `stopline
        wait`, then `stopline close` the run.
  - alert: StoplineAcceptWithdrawn
    expr: group by (campaign, component) (stopline_run_info{reason="late_failure"}) or (group by (campaign, component)
      (ALERTS{alertname="StoplineAcceptWithdrawn", alertstate="firing"}) unless on (campaign, component) (stopline_verdict
      or stopline_closed_timestamp_seconds) unless on () (min(max by (job, partition) (stopline_partition_owned))
      == 1))
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: '{{ .Labels.campaign }}/{{ .Labels.component }} is no longer accepted'
      description: A late failure or a refused event took the accept back. Resume testing, and tell whoever acted
        on it.
  - alert: StoplineNoPolicy
    expr: group by (campaign, component) (stopline_run_info{reason="no_policy"}) or (group by (campaign, component)
      (ALERTS{alertname="StoplineNoPolicy", alertstate="firing"}) unless on (campaign, component) (stopline_verdict
      or stopline_closed_timestamp_seconds) unless on () (min(max by (job, partition) (stopline_partition_owned))
      == 1))
    for: 5m
    labels:
      severity: warning
    annotations:
      summary: '{{ .Labels.campaign }}/{{ .Labels.component }} has no policy, and holds its gate'
      description: No amount of testing can decide it. Offer a policy with `stopline start`, or add one to the policy
        file and `stopline reset` it. If the name is a mistake, `stopline close` it with --retire.
  - alert: StoplineCannotReject
    expr: group by (campaign, component) (stopline_signal{code="cannot_reject"}) or (group by (campaign, component)
      (ALERTS{alertname="StoplineCannotReject", alertstate="firing"}) unless on (campaign, component) (stopline_verdict
      or stopline_closed_timestamp_seconds) unless on () (min(max by (job, partition) (stopline_partition_owned))
      == 1))
    for: 5m
    labels:
      severity: warning
    annotations:
      summary: '{{ .Labels.campaign }}/{{ .Labels.component }} is far above its objective, and its policy can never
        reject it'
      description: Fix it or stop testing it. For a verdict, give its policy a ceiling or max_exposure, and `stopline
        reset` it.
  - alert: StoplineRecentFailures
    expr: group by (campaign, component) (stopline_signal{code="recent_failures"}) or (group by (campaign, component)
      (ALERTS{alertname="StoplineRecentFailures", alertstate="firing"}) unless on (campaign, component) (stopline_verdict
      or stopline_closed_timestamp_seconds) unless on () (min(max by (job, partition) (stopline_partition_owned))
      == 1))
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: '{{ .Labels.campaign }}/{{ .Labels.component }} was accepted, but recent failures hold its gate'
      description: '`stopline failures` shows them. The hold ends when clean testing outweighs them.'
  - alert: StoplineSourceSilent
    expr: group by (campaign, component) (stopline_signal{code="silent_source"}) or (group by (campaign, component)
      (ALERTS{alertname="StoplineSourceSilent", alertstate="firing"}) unless on (campaign, component) (stopline_verdict
      or stopline_closed_timestamp_seconds) unless on () (min(max by (job, partition) (stopline_partition_owned))
      == 1))
    for: 15m
    labels:
      severity: warning
    annotations:
      summary: '{{ .Labels.campaign }}/{{ .Labels.component }} has long been waiting for a source'
      description: '`stopline sources` names it. Bring it back, or settle it with --lost or --finished.'
  - alert: StoplineResetAfterReject
    expr: group by (campaign, component) (time() - last_over_time(stopline_reject_reset_timestamp_seconds[60m])
      < 3600)
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: '{{ .Labels.campaign }}/{{ .Labels.component }} was reset after a reject'
      description: 'The new run can pass the gate. Check that it tests a fixed build: `stopline status` shows the
        earlier runs.'
  - alert: StoplineChartAlarm
    expr: group by (campaign, component) ((max by (campaign, component) (stopline_chart_alarms_total) or max by
      (campaign, component) (last_over_time(stopline_chart_alarms_total[15m]))) > 0 unless (min by (campaign, component)
      (min_over_time(stopline_chart_alarms_total[15m])) == max by (campaign, component) (max_over_time(stopline_chart_alarms_total[15m])))
      <= max by (campaign, component) (last_over_time(stopline_chart_alarms_total[1h] offset 15m)) unless time()
      - max by (campaign, component) (last_over_time(stopline_chart_alarm_timestamp_seconds[15m])) > 3600)
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: '{{ .Labels.campaign }}/{{ .Labels.component }} failed faster than its control chart allows'
      description: Open its control chart on the live page, and look for what changed in the build, the load or
        the rig.
  - alert: StoplineFeedSilent
    expr: group by (campaign, component) ((time() - max by (campaign, component) (stopline_last_event_timestamp_seconds)
      > 900 and max by (campaign, component) (stopline_verdict{decision="continue"}) == 1 unless time() - max by
      (campaign, component) (stopline_last_event_timestamp_seconds) <= max by (campaign, component) (stopline_silent_after_seconds)
      unless on (campaign, component) stopline_run_info{test="watch"})) or (group by (campaign, component) (ALERTS{alertname="StoplineFeedSilent",
      alertstate="firing"}) unless on (campaign, component) (stopline_verdict or stopline_closed_timestamp_seconds)
      unless on () (min(max by (job, partition) (stopline_partition_owned)) == 1))
    for: 45m
    labels:
      severity: warning
    annotations:
      summary: '{{ .Labels.campaign }}/{{ .Labels.component }} is undecided and its feed is silent'
      description: Silence adds no exposure, so no verdict will come. Check the harness and its heartbeats, or `stopline
        close` the run if testing is over.
  - alert: StoplineDeadLetters
    expr: group by (job) (increase(stopline_dead_letters_total[15m]) > 0 or (stopline_dead_letters_total > 0 and
      on (job, instance) time() - stopline_start_time_seconds < 900))
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: Stopline is refusing events
      description: They may hold failures. `stopline dead-letters` gives each one's cause. Mend the sender and resend
        them.
  - alert: StoplineLagging
    expr: group by (job) (sum by (job) (max by (job, partition) (stopline_lag_records) or max by (job, partition)
      (stopline_group_lag_records)) > 1000 or (stopline_lag_records > 0 and min_over_time(stopline_lag_records[2m])
      > 0 and resets(stopline_lag_records[2m]) == 0))
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: Stopline's verdicts are behind its input
      description: Check the workers' CPU and logs, the broker or disk, and for a producer's open transaction. Send
        events in arrays, or add a worker if there are partitions to spare.
  - alert: StoplineWorkerDown
    expr: group by (job, instance) (up{job="stopline"} == 0 or stopline_ready == 0 or changes(stopline_start_time_seconds[10m])
      >= 3)
    for: 2m
    labels:
      severity: warning
    annotations:
      summary: Stopline worker {{ .Labels.instance }} is down
      description: 'Read its log: a worker that cannot go on says why. If it is running, check that Prometheus has
        its token.'
  - alert: StoplineServiceDown
    expr: group by (job) (absent(stopline_ready == 1))
    for: 2m
    labels:
      severity: critical
    annotations:
      summary: No Stopline worker is ready
      description: No verdicts are being made and no alert about a component can fire. Read the workers' logs, then
        check the broker and Prometheus's targets.
  - alert: StoplinePartitionUnowned
    expr: group by (job) (max by (job, partition) (stopline_partition_owned) == 0)
    for: 5m
    labels:
      severity: critical
    annotations:
      summary: Part of Stopline's input has no worker
      description: Its components get no verdicts, or no alerts, and no gate is shown as passing. Read the workers'
        logs, and check that Prometheus scrapes every one.
  - alert: StoplineWritesFailing
    expr: group by (job) (stopline_retrying_writes > 0)
    for: 2m
    labels:
      severity: critical
    annotations:
      summary: Stopline cannot write to Kafka
      description: Verdicts wait until it can. The worker's log names the topic and the cause, such as too few in-sync
        replicas.
  - alert: StoplineEngineFault
    expr: group by (job) (stopline_unreadable_components > 0 or increase(stopline_engine_faults_total[15m]) > 0
      or (stopline_engine_faults_total > 0 and on (job, instance) time() - stopline_start_time_seconds < 900))
    for: 0s
    labels:
      severity: critical
    annotations:
      summary: Stopline has met a fault of its own
      description: The worker's log names the component, which may hold its gate until a `stopline reset`. Report
        the traceback.
  - alert: StoplineComponentsOmitted
    expr: group by (job) (stopline_omitted_components > 0 or stopline_omitted_campaigns > 0)
    for: 5m
    labels:
      severity: warning
    annotations:
      summary: Some components are missing from Stopline's metrics
      description: Alerts cannot see them. `stopline close` finished campaigns, or raise --max-metric-components.
