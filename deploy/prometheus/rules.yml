# Written by `python -m tools.monitoring` from tools/monitoring/alerts.py.
groups:
- name: stopline
  rules:
  - alert: StoplineComponentRejected
    expr: group by (campaign, component) ((max by (campaign, component) (stopline_verdict{decision="reject"}) or
      max by (campaign, component) (last_over_time(stopline_verdict{decision="reject"}[2m]))) == 1)
    for: 0s
    labels:
      severity: critical
    annotations:
      summary: '{{ .Labels.campaign }}/{{ .Labels.component }} is rejected'
      description: It failed too often, used up max_exposure or regressed after an accept; `stopline status` says
        which. Hold the release. Once there is a fixed build, `stopline reset` begins a new run.
  - alert: StoplineComponentAccepted
    expr: group by (campaign, component, guaranteed) (count_values by (campaign, component) ("guaranteed", (min
      by (campaign, component) (stopline_guaranteed) or min by (campaign, component) (last_over_time(stopline_guaranteed[2m])))
      and (min by (campaign, component) (stopline_verdict{decision="accept"}) or min by (campaign, component) (last_over_time(stopline_verdict{decision="accept"}[2m])))
      == 1))
    for: 1m
    labels:
      severity: info
    annotations:
      summary: '{{ .Labels.campaign }}/{{ .Labels.component }} is accepted{{ if eq .Labels.guaranteed "0" }}, without
        a guarantee{{ end }}'
      description: Its test has enough evidence. An accept can be withdrawn, so gate the release with `stopline
        wait`, then `stopline close` the run.
  - alert: StoplineAcceptWithdrawn
    expr: group by (campaign, component) (last_over_time(stopline_run_info{reason="late_failure"}[2m]) and on (campaign,
      component) (max by (campaign, component) (stopline_verdict{decision="continue"}) or max by (campaign, component)
      (last_over_time(stopline_verdict{decision="continue"}[2m]))) == 1)
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: '{{ .Labels.campaign }}/{{ .Labels.component }} is no longer accepted'
      description: A late failure or a refused event took the accept back. Resume testing, and tell whoever acted
        on it.
  - alert: StoplineChartAlarm
    expr: group by (campaign, component) ((max by (campaign, component) (stopline_chart_alarms_total) or max by
      (campaign, component) (last_over_time(stopline_chart_alarms_total[2m]))) > 0 unless (min by (campaign, component)
      (min_over_time(stopline_chart_alarms_total[15m])) == max by (campaign, component) (max_over_time(stopline_chart_alarms_total[15m])))
      <= max by (campaign, component) (last_over_time(stopline_chart_alarms_total[1h] offset 15m)))
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: '{{ .Labels.campaign }}/{{ .Labels.component }} failed faster than its control chart allows'
      description: Open its control chart on the live page, and look for what changed in the build, the load or
        the rig.
  - alert: StoplineFeedSilent
    expr: group by (campaign, component) (time() - (max by (campaign, component) (stopline_last_event_timestamp_seconds)
      or max by (campaign, component) (last_over_time(stopline_last_event_timestamp_seconds[2m]))) > 900 and (max
      by (campaign, component) (stopline_verdict{decision="continue"}) or max by (campaign, component) (last_over_time(stopline_verdict{decision="continue"}[2m])))
      == 1 unless on (campaign, component) last_over_time(stopline_run_info{test="watch"}[2m]))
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
    expr: group by (job) (sum by (job) (max by (job, partition) (stopline_lag_records)) > 1000)
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: Stopline's verdicts are behind its input
      description: Check the workers' CPU and logs, and the broker or disk. Send events in arrays, or add a worker
        if there are partitions to spare.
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
  - alert: StoplineComponentsOmitted
    expr: group by (job) (stopline_omitted_components > 0)
    for: 5m
    labels:
      severity: warning
    annotations:
      summary: Some components are missing from Stopline's metrics
      description: Alerts cannot see them. `stopline close` finished campaigns, or raise --max-metric-components.
