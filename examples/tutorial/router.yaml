apiVersion: p4weave.dev/v1alpha1
kind: P4Program
metadata: {name: router}
spec:
  source: {configMapRef: {name: router}}
  entries:
  - table: routes
    match: {hdr.ipv4.dst: 10.0.2.0/24}
    action: forward
    params: {mac: "08:00:00:00:02:22", port: 4}
  tests:
  - name: a known network is forwarded
    send: {port: 1, layers: [ethernet: {}, ipv4: {dst: 10.0.2.2}]}
    expect:
    - {port: 4, layers: [ethernet: {dst: "08:00:00:00:02:22"}, ipv4: {dst: 10.0.2.2}]}
  - name: any other is dropped
    send: {port: 1, layers: [ethernet: {}, ipv4: {dst: 10.0.9.9}]}
    expect: []
