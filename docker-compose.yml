# Three nodes behind HAProxy, with Prometheus and Grafana. See docs/deploy.md.

x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-node: &node
  <<: *confined
  image: ${ROOKERY_IMAGE:-rookery:local}
  pull_policy: never
  restart: unless-stopped
  stop_grace_period: 20s
  depends_on:
    secret: {condition: service_completed_successfully}
  command:
    - serve
    - --join=rookery1:4200,rookery2:4200,rookery3:4200
    - --bootstrap-expect=3
    - --cluster-secret-file=/secrets/cluster-secret
    # Longer than HAProxy takes to see that a stopping node is not ready.
    - --drain-delay=2s
    # Without ROOKERY_API_KEY no key is asked for, which is fine only on loopback.
    - --insecure
  environment:
    ROOKERY_API_KEY: ${ROOKERY_API_KEY:-}
    # The health check and Prometheus use this port, so they need no change for TLS.
    ROOKERY_METRICS_ADDR: ":4300"

services:
  # The first time, builds the image and draws the cluster's secret.
  secret:
    <<: *confined
    image: ${ROOKERY_IMAGE:-rookery:local}
    # With "build", any `up` could make a new image, and restart all three nodes at once.
    pull_policy: never
    build:
      context: .
      args:
        GO_IMAGE: ${GO_IMAGE:-golang:1.26}
        BASE_IMAGE: ${BASE_IMAGE:-scratch}
        VERSION: ${VERSION:-devel}
    command: [secret, /secrets/cluster-secret]
    network_mode: none
    healthcheck: {disable: true}
    volumes: ["secrets:/secrets"]

  rookery1:
    <<: *node
    hostname: rookery1
    volumes: ["data1:/data", "secrets:/secrets:ro"]
  rookery2:
    <<: *node
    hostname: rookery2
    volumes: ["data2:/data", "secrets:/secrets:ro"]
  rookery3:
    <<: *node
    hostname: rookery3
    volumes: ["data3:/data", "secrets:/secrets:ro"]

  haproxy:
    <<: *confined
    image: ${HAPROXY_IMAGE:-haproxy:3.2-alpine}
    restart: unless-stopped
    environment: {LOCAL_HOSTS_ONLY: "1"}
    ports: ["127.0.0.1:${ROOKERY_PORT:-4000}:4000"]
    volumes: ["./deploy/haproxy:/usr/local/etc/haproxy:ro"]

  prometheus:
    <<: *confined
    image: ${PROMETHEUS_IMAGE:-prom/prometheus:v3.5.0}
    restart: unless-stopped
    command: [--config.file=/etc/prometheus/prometheus.yml, --storage.tsdb.path=/prometheus]
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]

  grafana:
    image: ${GRAFANA_IMAGE:-grafana/grafana:12.1.0}
    restart: unless-stopped
    cap_drop: [ALL]
    # Anyone on this machine may look, and there is no account to guess the password of.
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/rookery.json
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]
    volumes:
      - ./deploy/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./deploy/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro

volumes:
  secrets:
  data1:
  data2:
  data3:
  prometheus:
