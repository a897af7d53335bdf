# Two switches in a line, and one flow through the same program on both.
apiVersion: p4weave.dev/v1alpha1
kind: Fabric
metadata: {name: line}
spec:
  rollout: {timeout: 20s, drain: 200ms, maxParallel: 2}
---
apiVersion: p4weave.dev/v1alpha1
kind: Switch
metadata: {name: s1}
spec:
  {fabric: line, target: Builtin, address: "127.0.0.1:9559", cpuPort: 510,
   ports: [{port: 2, peer: {switch: s2, port: 2}}]}
---
apiVersion: p4weave.dev/v1alpha1
kind: Switch
metadata: {name: s2}
spec: {fabric: line, target: Builtin, address: "127.0.0.1:9560", cpuPort: 510}
---
apiVersion: p4weave.dev/v1alpha1
kind: Composition
metadata: {name: both}
spec: {fabric: line, programs: [{name: forwarder}]}
---
apiVersion: p4weave.dev/v1alpha1
kind: FlowRoute
metadata: {name: across}
spec:
  fabric: {name: line}
  match: {ingressPort: 1, protocol: UDP}
  path:
  - {switch: s1, programs: [forwarder]}
  - {switch: s2, programs: [forwarder], egressPort: 1}
