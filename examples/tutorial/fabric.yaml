apiVersion: p4weave.dev/v1alpha1
kind: Fabric
metadata: {name: pair}
spec:
  rollout: {drain: 100ms}
  tests:
  - name: a packet from s1 leaves at s2
    send: {switch: s1, port: 1, layers: [ethernet: {}, ipv4: {dst: 10.0.2.2}]}
    expect: [switch: s2]
---
apiVersion: p4weave.dev/v1alpha1
kind: Switch
metadata: {name: s1}
spec:
  fabric: pair
  target: Builtin
  address: 127.0.0.1:9559
  ports:
  - {port: 2, peer: {switch: s2, port: 2}}
---
apiVersion: p4weave.dev/v1alpha1
kind: Switch
metadata: {name: s2}
spec: {fabric: pair, target: Builtin, address: "127.0.0.1:9560"}
---
apiVersion: p4weave.dev/v1alpha1
kind: Composition
metadata: {name: everywhere}
spec:
  fabric: pair
  programs: [name: router]
---
apiVersion: p4weave.dev/v1alpha1
kind: FlowRoute
metadata: {name: east}
spec:
  fabric: {name: pair}
  match: {dstIP: 10.0.0.0/16}
  path:
  - {switch: s1}
  - {switch: s2, programs: [router]}
