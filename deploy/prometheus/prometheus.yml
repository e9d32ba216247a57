global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  # StoplineWorkerDown looks for this job name.
  - job_name: stopline
    authorization:
      credentials_file: /tmp/stopline-token
    # Compose answers this name with the address of every worker.
    dns_sd_configs:
      - names: [workers]
        type: A
        port: 8642
        refresh_interval: 15s
