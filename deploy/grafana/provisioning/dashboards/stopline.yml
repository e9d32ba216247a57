apiVersion: 1

providers:
  - name: stopline
    folder: Stopline
    type: file
    options:
      path: /etc/grafana/dashboards
