global:
  scrape_interval: 5s
  scrape_timeout: 4s
  evaluation_interval: 5s

rule_files: [rules.yml]

alerting:
  alertmanagers: [{static_configs: [{targets: ["alertmanager:9093"]}]}]

# Looking the names up finds every replica of a scaled service.
scrape_configs:
  - job_name: crowdtwin-perception
    authorization: {credentials_file: /run/secrets/token}
    dns_sd_configs: [{names: [perception], type: A, port: 8080, refresh_interval: 5s}]
  - job_name: crowdtwin-fusion
    authorization: {credentials_file: /run/secrets/token}
    dns_sd_configs: [{names: [fusion], type: A, port: 8080, refresh_interval: 5s}]
  - job_name: crowdtwin-simulation
    authorization: {credentials_file: /run/secrets/token}
    dns_sd_configs: [{names: [simulation], type: A, port: 8080, refresh_interval: 5s}]
  - job_name: crowdtwin-intervention
    authorization: {credentials_file: /run/secrets/token}
    dns_sd_configs: [{names: [intervention], type: A, port: 8080, refresh_interval: 5s}]
  - job_name: crowdtwin-console
    authorization: {credentials_file: /run/secrets/token}
    dns_sd_configs: [{names: [console], type: A, port: 8080, refresh_interval: 5s}]
