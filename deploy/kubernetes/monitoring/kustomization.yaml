# For clusters that run the Prometheus Operator.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../base
  - servicemonitor.yaml
  - rules.yaml
