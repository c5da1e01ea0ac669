apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: dyndbscan
  labels:
    app.kubernetes.io/name: dyndbscan
spec:
  replicas: 2
  serviceName: dyndbscan
  # Started one by one, the first worker would have to restore, and hold, every partition.
  podManagementPolicy: Parallel
  # A rollout moves on only once the last worker has stayed ready for a while.
  minReadySeconds: 15
  selector:
    matchLabels:
      app.kubernetes.io/name: dyndbscan
  template:
    metadata:
      labels:
        app.kubernetes.io/name: dyndbscan
    spec:
      automountServiceAccountToken: false
      # Service links would set variables that start with DYNDBSCAN_.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: dyndbscan
      containers:
        - name: worker
          image: dyndbscan
          args:
            - run
            - --worker-id=$(POD_NAME)
            - --advertised-url=http://$(POD_NAME).dyndbscan.$(POD_NAMESPACE).svc:9464
          env:
            - name: DYNDBSCAN_CONFIG
              value: /etc/dyndbscan/dyndbscan.toml
            - name: POD_NAME
              valueFrom:
                fieldRef:
                  apiVersion: v1
                  fieldPath: metadata.name
            - name: POD_NAMESPACE
              valueFrom:
                fieldRef:
                  apiVersion: v1
                  fieldPath: metadata.namespace
            # Without a CPU limit, the default would be all of the node's cores.
            - name: DYNDBSCAN_THREADS
              valueFrom:
                resourceFieldRef:
                  resource: requests.cpu
                  divisor: "1"
          envFrom:
            - secretRef:
                name: dyndbscan
          ports:
            - name: http
              containerPort: 9464
          # A restore holds back only readiness: /healthz passes for as long as it makes progress.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            timeoutSeconds: 5
            failureThreshold: 150
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          # Patient, since a restart costs a restore, and building a large partition can delay the answer.
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 20
            timeoutSeconds: 10
            failureThreshold: 15
          # Room for a million 2-D points a worker; see docs/guides/operations.md. The worker reads the memory
          # limit, and stops with an explanation before it would be killed.
          resources:
            requests:
              cpu: "1"
              memory: 2Gi
            limits:
              memory: 2Gi
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
          terminationMessagePolicy: FallbackToLogsOnError
          volumeMounts:
            - {name: settings, mountPath: /etc/dyndbscan, readOnly: true}
            - {name: tls, mountPath: /etc/dyndbscan-tls, readOnly: true}
      volumes:
        - name: settings
          configMap:
            name: dyndbscan
        - name: tls
          secret:
            secretName: dyndbscan-tls
            optional: true
