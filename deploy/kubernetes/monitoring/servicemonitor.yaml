apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: rookery
spec:
  # The headless Service, which also lists pods that are not ready.
  selector:
    matchLabels: {app.kubernetes.io/name: rookery, app.kubernetes.io/component: peers}
  # Makes the job "rookery", which the rules select.
  jobLabel: app.kubernetes.io/name
  endpoints:
    - port: metrics
      interval: 15s
