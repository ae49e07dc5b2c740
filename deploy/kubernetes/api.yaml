apiVersion: apps/v1
kind: Deployment
metadata:
  name: kith-api
spec:
  replicas: 2
  selector:
    matchLabels: { app.kubernetes.io/name: kith, app.kubernetes.io/component: api }
  template:
    metadata:
      labels: { app.kubernetes.io/name: kith, app.kubernetes.io/component: api }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9090" }
    spec:
      automountServiceAccountToken: false
      # Service links would add variables named KITH_*.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 45
      securityContext: { runAsNonRoot: true, seccompProfile: { type: RuntimeDefault } }
      volumes:
        - { name: tmp, emptyDir: { medium: Memory } }
      initContainers:
        # Several may run at once, and processes of the previous version keep working on the new schema.
        - name: migrate
          image: kith
          args: [migrate]
          envFrom:
            - secretRef: { name: kith-owner }
          securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: [ALL] } }
      containers:
        - name: api
          image: kith
          args: [api]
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
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            timeoutSeconds: 3
          # Gives the ingress time to stop sending before the listener closes.
          lifecycle:
            preStop:
              sleep: { seconds: 5 }
          ports:
            - { name: http, containerPort: 8000 }
---
apiVersion: v1
kind: Service
metadata:
  name: kith
spec:
  selector: { app.kubernetes.io/name: kith, app.kubernetes.io/component: api }
  ports:
    - { name: http, port: 80, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: kith-api
spec:
  minAvailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: kith, app.kubernetes.io/component: api }
