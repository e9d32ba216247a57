# Written by `python -m tools.monitoring` from tools/monitoring/alerts.py.
apiVersion: 1
groups:
- orgId: 1
  name: stopline
  folder: Stopline
  interval: 30s
  rules:
  - uid: StoplineComponentRejected
    title: StoplineComponentRejected
    condition: B
    data:
    - refId: A
      datasourceUid: stopline-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: prometheus
          uid: stopline-prometheus
        expr: group by (campaign, component) ((max by (campaign, component) (stopline_verdict{decision="reject"})
          or max by (campaign, component) (last_over_time(stopline_verdict{decision="reject"}[2m]))) == 1)
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        datasource:
          type: __expr__
          uid: __expr__
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: Error
    for: 0s
    labels:
      severity: critical
    annotations:
      summary: '{{ .Labels.campaign }}/{{ .Labels.component }} is rejected'
      description: It failed too often, used up max_exposure or regressed after an accept; `stopline status` says
        which. Hold the release. Once there is a fixed build, `stopline reset` begins a new run.
  - uid: StoplineComponentAccepted
    title: StoplineComponentAccepted
    condition: B
    data:
    - refId: A
      datasourceUid: stopline-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: prometheus
          uid: stopline-prometheus
        expr: group by (campaign, component, guaranteed) (count_values by (campaign, component) ("guaranteed", (min
          by (campaign, component) (stopline_guaranteed) or min by (campaign, component) (last_over_time(stopline_guaranteed[2m])))
          and (min by (campaign, component) (stopline_verdict{decision="accept"}) or min by (campaign, component)
          (last_over_time(stopline_verdict{decision="accept"}[2m]))) == 1))
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        datasource:
          type: __expr__
          uid: __expr__
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: Error
    for: 1m
    labels:
      severity: info
    annotations:
      summary: '{{ .Labels.campaign }}/{{ .Labels.component }} is accepted{{ if eq .Labels.guaranteed "0" }}, without
        a guarantee{{ end }}'
      description: Its test has enough evidence. An accept can be withdrawn, so gate the release with `stopline
        wait`, then `stopline close` the run.
  - uid: StoplineAcceptWithdrawn
    title: StoplineAcceptWithdrawn
    condition: B
    data:
    - refId: A
      datasourceUid: stopline-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: prometheus
          uid: stopline-prometheus
        expr: group by (campaign, component) (last_over_time(stopline_run_info{reason="late_failure"}[2m]) and on
          (campaign, component) (max by (campaign, component) (stopline_verdict{decision="continue"}) or max by
          (campaign, component) (last_over_time(stopline_verdict{decision="continue"}[2m]))) == 1)
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        datasource:
          type: __expr__
          uid: __expr__
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: Error
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: '{{ .Labels.campaign }}/{{ .Labels.component }} is no longer accepted'
      description: A late failure or a refused event took the accept back. Resume testing, and tell whoever acted
        on it.
  - uid: StoplineChartAlarm
    title: StoplineChartAlarm
    condition: B
    data:
    - refId: A
      datasourceUid: stopline-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: prometheus
          uid: stopline-prometheus
        expr: group by (campaign, component) ((max by (campaign, component) (stopline_chart_alarms_total) or max
          by (campaign, component) (last_over_time(stopline_chart_alarms_total[2m]))) > 0 unless (min by (campaign,
          component) (min_over_time(stopline_chart_alarms_total[15m])) == max by (campaign, component) (max_over_time(stopline_chart_alarms_total[15m])))
          <= max by (campaign, component) (last_over_time(stopline_chart_alarms_total[1h] offset 15m)))
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        datasource:
          type: __expr__
          uid: __expr__
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: Error
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: '{{ .Labels.campaign }}/{{ .Labels.component }} failed faster than its control chart allows'
      description: Open its control chart on the live page, and look for what changed in the build, the load or
        the rig.
  - uid: StoplineFeedSilent
    title: StoplineFeedSilent
    condition: B
    data:
    - refId: A
      datasourceUid: stopline-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: prometheus
          uid: stopline-prometheus
        expr: group by (campaign, component) (time() - (max by (campaign, component) (stopline_last_event_timestamp_seconds)
          or max by (campaign, component) (last_over_time(stopline_last_event_timestamp_seconds[2m]))) > 900 and
          (max by (campaign, component) (stopline_verdict{decision="continue"}) or max by (campaign, component)
          (last_over_time(stopline_verdict{decision="continue"}[2m]))) == 1 unless on (campaign, component) last_over_time(stopline_run_info{test="watch"}[2m]))
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        datasource:
          type: __expr__
          uid: __expr__
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: Error
    for: 45m
    labels:
      severity: warning
    annotations:
      summary: '{{ .Labels.campaign }}/{{ .Labels.component }} is undecided and its feed is silent'
      description: Silence adds no exposure, so no verdict will come. Check the harness and its heartbeats, or `stopline
        close` the run if testing is over.
  - uid: StoplineDeadLetters
    title: StoplineDeadLetters
    condition: B
    data:
    - refId: A
      datasourceUid: stopline-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: prometheus
          uid: stopline-prometheus
        expr: group by (job) (increase(stopline_dead_letters_total[15m]) > 0 or (stopline_dead_letters_total > 0
          and on (job, instance) time() - stopline_start_time_seconds < 900))
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        datasource:
          type: __expr__
          uid: __expr__
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: Error
    for: 0s
    labels:
      severity: warning
    annotations:
      summary: Stopline is refusing events
      description: They may hold failures. `stopline dead-letters` gives each one's cause. Mend the sender and resend
        them.
  - uid: StoplineLagging
    title: StoplineLagging
    condition: B
    data:
    - refId: A
      datasourceUid: stopline-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: prometheus
          uid: stopline-prometheus
        expr: group by (job) (sum by (job) (max by (job, partition) (stopline_lag_records)) > 1000)
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        datasource:
          type: __expr__
          uid: __expr__
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: Error
    for: 10m
    labels:
      severity: warning
    annotations:
      summary: Stopline's verdicts are behind its input
      description: Check the workers' CPU and logs, and the broker or disk. Send events in arrays, or add a worker
        if there are partitions to spare.
  - uid: StoplineWorkerDown
    title: StoplineWorkerDown
    condition: B
    data:
    - refId: A
      datasourceUid: stopline-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: prometheus
          uid: stopline-prometheus
        expr: group by (job, instance) (up{job="stopline"} == 0 or stopline_ready == 0 or changes(stopline_start_time_seconds[10m])
          >= 3)
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        datasource:
          type: __expr__
          uid: __expr__
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: Error
    for: 2m
    labels:
      severity: warning
    annotations:
      summary: Stopline worker {{ .Labels.instance }} is down
      description: 'Read its log: a worker that cannot go on says why. If it is running, check that Prometheus has
        its token.'
  - uid: StoplineServiceDown
    title: StoplineServiceDown
    condition: B
    data:
    - refId: A
      datasourceUid: stopline-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: prometheus
          uid: stopline-prometheus
        expr: group by (job) (absent(stopline_ready == 1))
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        datasource:
          type: __expr__
          uid: __expr__
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: Error
    for: 2m
    labels:
      severity: critical
    annotations:
      summary: No Stopline worker is ready
      description: No verdicts are being made and no alert about a component can fire. Read the workers' logs, then
        check the broker and Prometheus's targets.
  - uid: StoplineComponentsOmitted
    title: StoplineComponentsOmitted
    condition: B
    data:
    - refId: A
      datasourceUid: stopline-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: prometheus
          uid: stopline-prometheus
        expr: group by (job) (stopline_omitted_components > 0)
        instant: true
        range: false
    - refId: B
      datasourceUid: __expr__
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: B
        datasource:
          type: __expr__
          uid: __expr__
        type: threshold
        expression: A
        conditions:
        - evaluator:
            type: gt
            params:
            - 0
    noDataState: OK
    execErrState: Error
    for: 5m
    labels:
      severity: warning
    annotations:
      summary: Some components are missing from Stopline's metrics
      description: Alerts cannot see them. `stopline close` finished campaigns, or raise --max-metric-components.
