# Three switches in a triangle. Port 1 of each is an edge port, with a host behind it.
apiVersion: p4weave.dev/v1alpha1
kind: Fabric
metadata: {name: lab}
spec:
  drift: {interval: 1s}
  rollout: {timeout: 20s, drain: 300ms}
---
apiVersion: p4weave.dev/v1alpha1
kind: Switch
metadata: {name: s1}
spec:
  fabric: lab
  target: Builtin
  address: 127.0.0.1:9559
  cpuPort: 510
  ports:
  - {port: 2, peer: {switch: s2, port: 2}}
  - {port: 3, peer: {switch: s3, port: 2}}
---
apiVersion: p4weave.dev/v1alpha1
kind: Switch
metadata: {name: s2}
spec:
  fabric: lab
  target: Builtin
  address: 127.0.0.1:9560
  cpuPort: 510
  ports:
  - {port: 3, peer: {switch: s3, port: 3}}
---
apiVersion: p4weave.dev/v1alpha1
kind: Switch
metadata: {name: s3}
spec:
  fabric: lab
  target: Builtin
  address: 127.0.0.1:9561
  cpuPort: 510
---
# Every switch links all three programs, so a route may run any of them anywhere.
apiVersion: p4weave.dev/v1alpha1
kind: Composition
metadata: {name: everywhere}
spec:
  fabric: lab
  programs:
  - {name: monitor}
  - {name: telemetry}
  - {name: coordinator}
  chains:
    observe: [monitor, telemetry]
    order: [telemetry, coordinator]
