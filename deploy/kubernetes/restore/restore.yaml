# The StatefulSet takes this claim over, by its name.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: data-rookery-0
  labels: {app.kubernetes.io/name: rookery}
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 20Gi}
---
apiVersion: v1
kind: Pod
metadata:
  name: rookery-restore
spec:
  restartPolicy: Never
  automountServiceAccountToken: false
  enableServiceLinks: false
  securityContext:
    runAsNonRoot: true
    runAsUser: 65532
    runAsGroup: 65532
    fsGroup: 65532
    fsGroupChangePolicy: OnRootMismatch
    seccompProfile: {type: RuntimeDefault}
  containers:
    - name: restore
      image: rookery
      # For a backup in a bucket, put its s3:// URL in the place of "-", and add the nodes' AWS variables.
      args: [restore, "-", --data-dir=/data]
      stdin: true
      stdinOnce: true
      securityContext:
        allowPrivilegeEscalation: false
        readOnlyRootFilesystem: true
        capabilities: {drop: [ALL]}
      volumeMounts:
        - {name: data, mountPath: /data}
  volumes:
    - name: data
      persistentVolumeClaim: {claimName: data-rookery-0}
