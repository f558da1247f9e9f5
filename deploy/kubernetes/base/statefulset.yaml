apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: rookery
  labels: {app.kubernetes.io/name: rookery}
spec:
  replicas: 3
  serviceName: rookery-peers
  # No pod is ready without a quorum, so none may wait for another to be.
  podManagementPolicy: Parallel
  # With Parallel, a rolling update would stop a pod while another is down.
  # docs/deploy.md has the steps of an update.
  updateStrategy: {type: OnDelete}
  selector:
    matchLabels: {app.kubernetes.io/name: rookery}
  template:
    metadata:
      labels: {app.kubernetes.io/name: rookery}
    spec:
      automountServiceAccountToken: false
      # A Service named rookery would otherwise set ROOKERY_* variables.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      affinity:
        podAntiAffinity:
          # Two pods on one host would lose the quorum together.
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: {app.kubernetes.io/name: rookery}
      topologySpreadConstraints:
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: rookery}
      containers:
        - name: rookery
          image: rookery
          args:
            - serve
            - --node-id=$(POD_NAME)
            - --advertise-host=$(POD_IP)
            - --data-dir=/data
            - --http-addr=:4000
            - --metrics-addr=:4300
            - --raft-addr=:4100
            - --gossip-addr=:4200
            - --join=rookery-0.rookery-peers:4200,rookery-1.rookery-peers:4200,rookery-2.rookery-peers:4200
            - --bootstrap-expect=3
            - --api-key-file=/secrets/api-key
            - --cluster-secret-file=/secrets/cluster-secret
            # Time for every proxy to drop the pod from the Service.
            - --drain-delay=5s
          env:
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - name: POD_IP
              valueFrom: {fieldRef: {fieldPath: status.podIP}}
            # About 70% of the memory limit; change them together.
            - name: GOMEMLIMIT
              value: 700MiB
          ports:
            - {name: http, containerPort: 4000}
            - {name: metrics, containerPort: 4300}
            - {name: raft, containerPort: 4100}
            - {name: gossip, containerPort: 4200}
            - {name: gossip-udp, containerPort: 4200, protocol: UDP}
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          # A restart does not bring a quorum back, so only readiness asks for one.
          startupProbe:
            httpGet: {path: /health/live, port: metrics}
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: {path: /health/live, port: metrics}
            periodSeconds: 10
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /health/ready, port: metrics}
            periodSeconds: 1
            failureThreshold: 2
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: secrets, mountPath: /secrets, readOnly: true}
      volumes:
        - name: secrets
          secret: {secretName: rookery, defaultMode: 0440}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 20Gi}
