# Two tenants bridge their own VLANs over their own ports of one switch, each with its controller.
apiVersion: p4weave.dev/v1alpha1
kind: Fabric
metadata: {name: lab, namespace: net}
spec:
  rollout: {drain: 100ms}
  tenants:
  - namespace: acme
    flowSpace: [{vlan: 10}]
    ports: [{switch: s1, port: 1}, {switch: s1, port: 2}, {switch: s1, port: 3}]
    quota: {tableEntries: 20}
  - namespace: zenith
    flowSpace: [{vlan: 20}]
    ports: [{switch: s1, port: 4}, {switch: s1, port: 5}]
---
apiVersion: p4weave.dev/v1alpha1
kind: Switch
metadata: {name: s1, namespace: net}
spec: {fabric: lab, target: Builtin, address: "127.0.0.1:9559", cpuPort: 510}
---
apiVersion: p4weave.dev/v1alpha1
kind: Composition
metadata: {name: edge, namespace: net}
spec:
  fabric: lab
  programs:
  - {name: bridge, namespace: acme, as: acme}
  - {name: bridge, namespace: zenith, as: zenith}
