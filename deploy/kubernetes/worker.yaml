apiVersion: apps/v1
kind: Deployment
metadata:
  name: kith-worker
spec:
  replicas: 2
  selector:
    matchLabels: { app.kubernetes.io/name: kith, app.kubernetes.io/component: worker }
  template:
    metadata:
      labels: { app.kubernetes.io/name: kith, app.kubernetes.io/component: worker }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9090" }
    spec:
      automountServiceAccountToken: false
      # Service links would add variables named KITH_*.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 45
      securityContext: { runAsNonRoot: true, seccompProfile: { type: RuntimeDefault } }
      volumes:
        - { name: tmp, emptyDir: { medium: Memory } }
      containers:
        - name: worker
          image: kith
          args: [worker]
          envFrom:
            - configMapRef: { name: kith }
            - secretRef: { name: kith }
          volumeMounts:
            - { name: tmp, mountPath: /tmp }
          resources:
            requests: { cpu: 500m, memory: 256Mi }
            limits: { memory: 1Gi }
          securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: [ALL] } }
          livenessProbe:
            httpGet: { path: /healthz, port: 9090 }
            initialDelaySeconds: 10
