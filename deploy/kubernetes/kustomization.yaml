# Kith's own processes. PostgreSQL, Temporal, S3 and the ingress are yours; see docs/operations.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [api.yaml, worker.yaml]
images:
  - { name: kith, newName: registry.example.com/kith, newTag: "1" }
configMapGenerator:
  - name: kith
    literals:
      - KITH_BASE_URL=https://kith.example.com
      - KITH_METRICS_LISTEN=:9090
      - KITH_TEMPORAL_ADDRESS=temporal-frontend.temporal:7233
      - KITH_S3_ENDPOINT=https://s3.example.com
      # The range of your ingress's pods. Without it all callers share one rate limit.
      - KITH_TRUSTED_PROXIES=
