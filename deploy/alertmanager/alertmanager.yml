route:
  receiver: team
  group_by: [alertname, campaign]
  group_wait: 10s
  group_interval: 1m
  repeat_interval: 12h
  routes:
    # An accept stays up until its run is closed, and needs no daily reminder.
    - matchers: ['severity="info"']
      repeat_interval: 5d

inhibit_rules:
  - source_matchers: ['alertname="StoplineServiceDown"']
    target_matchers: ['alertname="StoplineWorkerDown"']

receivers:
  # Nobody is told until this receiver has a destination.
  - name: team
    # webhook_configs:
    #   - url: https://chat.example.com/hooks/stopline
