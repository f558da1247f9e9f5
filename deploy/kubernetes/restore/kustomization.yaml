# Seeds the volume of rookery-0 from a backup. See docs/backups.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - restore.yaml
images:
  # The same as in ../base.
  - name: rookery
    newName: rookery
    newTag: local
