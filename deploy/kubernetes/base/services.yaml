apiVersion: v1
kind: Service
metadata:
  name: rookery
  labels: {app.kubernetes.io/name: rookery}
spec:
  selector: {app.kubernetes.io/name: rookery}
  ports:
    - {name: http, port: 4000, targetPort: http}
---
apiVersion: v1
kind: Service
metadata:
  name: rookery-peers
  labels: {app.kubernetes.io/name: rookery, app.kubernetes.io/component: peers}
spec:
  clusterIP: None
  # Pods have to find each other before they can be ready.
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: rookery}
  ports:
    - {name: http, port: 4000, targetPort: http}
    - {name: metrics, port: 4300, targetPort: metrics}
    - {name: raft, port: 4100, targetPort: raft}
    - {name: gossip, port: 4200, targetPort: gossip}
    - {name: gossip-udp, port: 4200, targetPort: gossip-udp, protocol: UDP}
