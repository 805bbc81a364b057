global: {scrape_interval: 5s, evaluation_interval: 5s}
rule_files: [alerts.yml]
scrape_configs:
  - job_name: ixl-gateway
    scheme: https
    tls_config: {ca_file: /state/pki/ca.crt}
    authorization: {credentials_file: /state/metrics-token}
    static_configs:
      - {targets: ["172.29.88.20:8443"], labels: {instance: centre}}
      - {targets: ["172.29.88.20:8444"], labels: {instance: station-a}}
      - {targets: ["172.29.88.20:8445"], labels: {instance: station-b}}
      - {targets: ["172.29.88.20:8446"], labels: {instance: line}}
