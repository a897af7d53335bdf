apiVersion: p4weave.dev/v1alpha1
kind: P4Program
metadata: {name: bridge, namespace: zenith}
spec:
  source: {configMapRef: {name: bridge}}
  cpuPort: 255
  controller:
    secretRef: {name: controller}
    tables: [sources, destinations]
---
apiVersion: p4weave.dev/v1alpha1
kind: FlowRoute
metadata: {name: vlan, namespace: zenith}
spec:
  fabric: {name: lab, namespace: net}
  match: {vlan: 20}
  path: [{switch: s1, programs: [zenith]}]
