# The image that the Dockerfile builds. No public one exists: push it to your own registry.
image:
  repository: p4weave
  tag: ""                # default: the chart's appVersion
  pullPolicy: IfNotPresent
imagePullSecrets: []

# One replica leads; the others take over when it stops.
replicas: 2
# Serve only the Fabrics labelled p4weave.dev/shard=<this>. Install one release for each shard.
shard: ""
logLevel: info
logJson: false

crds:
  # They are templates, so they upgrade with the chart. Turn this off in all releases but one.
  install: true
  # Deleting a CRD deletes every object of its kind, so by default they outlive the release.
  keep: true

rbac:
  # The namespaces in which the operator may read Secrets and run switches. Empty: all of them.
  namespaces: []

switches:
  # Off: the operator may not create pods, so every Switch needs an address.
  managed: true
  bmv2Image: p4lang/behavioral-model
  tofinoImage: ""

# Each host is `host`, `host:port` or `*.domain`.
allowedHosts:
  sources: []            # for a program's url. Empty: none
  flux: []               # for Flux artefacts. Empty: whichever the source names
  metrics: []            # for an analysis's Prometheus query. Empty: none

# The P4Runtime endpoint for tenants' own controllers.
gateway:
  enabled: false
  # A Secret with tls.crt and tls.key, which the gateway needs.
  tlsSecret: ""
  # Accept client certificates that the ca.crt of that Secret signed, as well as tokens.
  clientCertificates: false
  service:
    type: ClusterIP
    port: 9559

alerts:
  # A Secret with the key `webhook`, `slack` or both, each a URL to post rollbacks and drift to.
  secret: ""

monitoring:
  serviceMonitor: false
  rules: false
  # A ConfigMap that Grafana's sidecar picks up.
  dashboard: false
  labels: {}

resources:
  requests: {cpu: 100m, memory: 128Mi}
  limits: {memory: 1Gi}
nodeSelector: {}
tolerations: []
podAnnotations: {}
extraArgs: []
