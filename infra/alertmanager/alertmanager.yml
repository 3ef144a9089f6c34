# Prometheus's alerts, for whoever runs the machines. They reach nobody until a receiver below has
# an address: https://prometheus.io/docs/alerting/latest/configuration/#receiver
route:
  receiver: tickets
  group_by: [alertname, site]
  group_wait: 30s
  routes:
    - matchers: ['severity = "critical"']
      receiver: on-call
      group_wait: 0s
      group_interval: 30s
      repeat_interval: 15m

receivers:
  - name: on-call
    # webhook_configs: [{url: "https://pager.example/crowdtwin"}]
  - name: tickets

inhibit_rules:
  - source_matchers: ['alertname = "CameraDown"']
    target_matchers: ['alertname =~ "CameraImpaired|CameraUnsteady"']
    equal: [site, camera]
