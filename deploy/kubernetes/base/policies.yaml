apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: rookery
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: rookery}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: rookery
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: rookery}
  policyTypes: [Ingress]
  ingress:
    # Clients from anywhere: agents and load balancers may be outside the cluster.
    - ports: [{port: 4000}]
    # Prometheus, from any namespace.
    - from: [{namespaceSelector: {}}]
      ports: [{port: 4300}]
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: rookery}
      ports: [{port: 4100}, {port: 4200}, {port: 4200, protocol: UDP}]
