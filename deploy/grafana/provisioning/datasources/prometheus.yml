apiVersion: 1

datasources:
  - name: Stopline Prometheus
    # The dashboard and the alert rules find it by this uid.
    uid: stopline-prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    jsonData:
      timeInterval: 15s # Prometheus's scrape interval
      manageAlerts: false # or each alert would be listed twice
