apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - statefulset.yaml
  - services.yaml
  - policies.yaml
images:
  # Build the Dockerfile, push it to a registry of yours, and name it here.
  - name: rookery
    newName: rookery
    newTag: local
