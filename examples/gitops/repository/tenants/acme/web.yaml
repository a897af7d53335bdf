apiVersion: p4weave.dev/v1alpha1
kind: FlowRoute
metadata: {name: web}
spec:
  fabric: {name: lab, namespace: net}
  match: {dstIP: 10.1.0.0/24, protocol: TCP, dstPort: 443}
  path:
  - {switch: edge, programs: [blocklist]}
  - {switch: core, egressPort: 1}
