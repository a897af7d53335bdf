apiVersion: p4weave.dev/v1alpha1
kind: Fabric
metadata: {name: lab}
spec:
  tenants:
  - namespace: acme
    flowSpace: [dstIP: 10.1.0.0/16]
    ports: [{switch: edge, port: 1}, {switch: core, port: 1}]
    quota: {tableEntries: 1000, flowRoutes: 100}
  # A sync applies its objects one by one. Those that come within this time form one commit.
  rollout: {settle: 500ms}
---
apiVersion: p4weave.dev/v1alpha1
kind: Switch
metadata: {name: edge, labels: {role: edge}}
spec:
  fabric: lab
  ports: [{port: 2, peer: {switch: core, port: 2}}]
---
apiVersion: p4weave.dev/v1alpha1
kind: Switch
metadata: {name: core}
spec: {fabric: lab}
