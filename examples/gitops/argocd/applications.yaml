# Syncs ../repository with Argo CD. The tenant's project admits only its own kinds and namespace.
apiVersion: argoproj.io/v1alpha1
kind: AppProject
metadata: {name: acme, namespace: argocd}
spec:
  sourceRepos: [https://git.example/network.git]
  destinations: [{name: in-cluster, namespace: acme}]
  namespaceResourceWhitelist:
  - {group: p4weave.dev, kind: P4Program}
  - {group: p4weave.dev, kind: FlowRoute}
  - {group: "", kind: ConfigMap}
---
apiVersion: argoproj.io/v1alpha1
kind: Application
metadata: {name: network, namespace: argocd}
spec:
  project: default
  sources:
  - {repoURL: https://git.example/network.git, targetRevision: main, path: network}
  - {repoURL: https://git.example/network.git, targetRevision: main, path: pipelines}
  destination: {name: in-cluster, namespace: net}
  syncPolicy: {automated: {prune: true}, syncOptions: [CreateNamespace=true]}
---
apiVersion: argoproj.io/v1alpha1
kind: Application
metadata: {name: acme, namespace: argocd}
spec:
  project: acme
  source: {repoURL: https://git.example/network.git, targetRevision: main, path: tenants/acme}
  destination: {name: in-cluster, namespace: acme}
  syncPolicy: {automated: {prune: true}}
