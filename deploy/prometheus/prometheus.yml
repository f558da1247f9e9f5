global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  # Each node directly, never through the load balancer.
  - job_name: rookery
    static_configs:
      - targets: ["rookery1:4300", "rookery2:4300", "rookery3:4300"]
