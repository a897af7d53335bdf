# Three switches that the operator runs as pods, in a row, with a test host at each end:
#
#   h1 ── s1 ── s2 ── s3 ── h2
#
#   kubectl exec deploy/host-h1 -c host -- ping 10.0.0.2
apiVersion: p4weave.dev/v1alpha1
kind: Fabric
metadata: {name: row}
spec:
  drift: {interval: 1s}
  rollout: {maxParallel: 1, drain: 200ms}
  tests:
  - name: h1 reaches h2
    send: {switch: s1, port: 1, layers: &ping [ethernet: {}, ipv4: {dst: 10.0.0.2}, icmp: {}]}
    expect: [{switch: s3, port: 1, layers: *ping}]
---
apiVersion: p4weave.dev/v1alpha1
kind: Switch
metadata: {name: s1}
spec:
  fabric: row
  target: Builtin
  ports:
  - {port: 1, attach: {host: {name: h1, ip: 10.0.0.1/24, gateway: 10.0.0.254}}}
  - {port: 2, peer: {switch: s2, port: 1}}
---
apiVersion: p4weave.dev/v1alpha1
kind: Switch
metadata: {name: s2}
spec:
  fabric: row
  target: Builtin
  ports:
  - {port: 2, peer: {switch: s3, port: 2}}
---
apiVersion: p4weave.dev/v1alpha1
kind: Switch
metadata: {name: s3}
spec:
  fabric: row
  target: Builtin
  ports:
  - {port: 1, attach: {host: {name: h2, ip: 10.0.0.2/24}}}
---
apiVersion: p4weave.dev/v1alpha1
kind: FlowRoute
metadata: {name: east}
spec:
  fabric: {name: row}
  match: {ingressPort: 1}
  path: [switch: s1, switch: s2, {switch: s3, egressPort: 1}]
---
apiVersion: p4weave.dev/v1alpha1
kind: FlowRoute
metadata: {name: west}
spec:
  fabric: {name: row}
  match: {ingressPort: 1}
  path: [switch: s3, switch: s2, {switch: s1, egressPort: 1}]
