apiVersion: p4weave.dev/v1alpha1
kind: Composition
metadata: {name: edge}
spec:
  fabric: lab
  switchSelector: {matchLabels: {role: edge}}
  programs:
  - {name: blocklist, namespace: acme}
