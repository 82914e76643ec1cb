# A leader and a standby for one site. Give each site a namespace of its own.
# It needs a broker, an etcd, the ConfigMap "edaemon" and the Secret "edaemon-mqtt"; see docs/guides/deployment.md.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: edaemon
spec:
  replicas: 2
  serviceName: edaemon
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: edaemon}
  template:
    metadata:
      labels: {app.kubernetes.io/name: edaemon}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels: {app.kubernetes.io/name: edaemon}
      containers:
        - name: edaemon
          image: edaemon:0.1.0  # built from deploy/Dockerfile; name your own registry here
          env:
            # Set here, so that two replicas can never run without an election. Give your etcd's members.
            - {name: EDAEMON_FAILOVER__ETCD, value: "http://etcd:2379"}
            - name: EDAEMON_FAILOVER__INSTANCE
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
            - {name: EDAEMON_MQTT__PASSWORD_FILE, value: /run/secrets/mqtt/password}
          ports:
            - {name: http, containerPort: 9470}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: state, mountPath: /var/lib/edaemon}
            - {name: settings, mountPath: /etc/edaemon, readOnly: true}
            - {name: mqtt, mountPath: /run/secrets/mqtt, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: settings, configMap: {name: edaemon}}
        - {name: mqtt, secret: {secretName: edaemon-mqtt}}
        - {name: tmp, emptyDir: {}}
  volumeClaimTemplates:
    - metadata: {name: state}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 3Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: edaemon
spec:
  clusterIP: None
  publishNotReadyAddresses: true  # an instance that has lost its broker must still be scraped
  selector: {app.kubernetes.io/name: edaemon}
  ports:
    - {name: http, port: 9470}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: edaemon
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: edaemon}
