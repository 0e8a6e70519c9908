apiVersion: 1
providers:
  - {name: streetair, type: file, options: {path: /etc/grafana/dashboards}}
