# Syncs ../repository with Flux. `wait` makes each Kustomization follow its objects' conditions, so
# a rollback fails it at once. The tenant's folder is applied with the tenant's own rights.
apiVersion: source.toolkit.fluxcd.io/v1
kind: GitRepository
metadata: {name: network, namespace: flux-system}
spec:
  url: https://git.example/network.git
  ref: {branch: main}
  interval: 1m
---
apiVersion: kustomize.toolkit.fluxcd.io/v1
kind: Kustomization
metadata: {name: network, namespace: flux-system}
spec:
  sourceRef: {kind: GitRepository, name: network}
  path: ./network
  interval: 10m
  prune: true
  wait: true
---
apiVersion: kustomize.toolkit.fluxcd.io/v1
kind: Kustomization
metadata: {name: pipelines, namespace: flux-system}
spec:
  sourceRef: {kind: GitRepository, name: network}
  path: ./pipelines
  interval: 10m
  prune: true
  wait: true
---
apiVersion: kustomize.toolkit.fluxcd.io/v1
kind: Kustomization
metadata: {name: acme, namespace: acme}
spec:
  serviceAccountName: git
  sourceRef: {kind: GitRepository, name: network, namespace: flux-system}
  path: ./tenants/acme
  interval: 10m
  prune: true
  wait: true
