apiVersion: p4weave.dev/v1alpha1
kind: P4Program
metadata: {name: bridge, namespace: acme}
spec:
  source: {configMapRef: {name: bridge}}
  cpuPort: 255
  controller:
    secretRef: {name: controller}
    tables: [sources, destinations]
---
apiVersion: p4weave.dev/v1alpha1
kind: FlowRoute
metadata: {name: vlan, namespace: acme}
spec:
  fabric: {name: lab, namespace: net}
  match: {vlan: 10}
  path: [{switch: s1, programs: [acme]}]
