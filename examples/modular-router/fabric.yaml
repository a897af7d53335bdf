apiVersion: p4weave.dev/v1alpha1
kind: Fabric
metadata: {name: modular}
spec:
  tests:
  - name: IPv4 is routed
    send:
      switch: r1
      port: 1
      layers:
      - ethernet: {}
      - ipv4: {src: 10.1.0.1, dst: 10.2.0.1, ttl: 64}
    expect:
    - port: 2
      layers:
      - ethernet: {src: "02:00:00:00:00:02", dst: "02:00:00:00:02:01"}
      - ipv4: {src: 10.1.0.1, dst: 10.2.0.1, ttl: 63}
  - name: IPv6 is routed
    send:
      switch: r1
      port: 1
      layers:
      - ethernet: {}
      - ipv6: {src: "2001:db8:1::1", dst: "2001:db8:3::1", hopLimit: 64}
    expect:
    - port: 3
      layers:
      - ethernet: {src: "02:00:00:00:00:03", dst: "02:00:00:00:03:01"}
      - ipv6: {src: "2001:db8:1::1", dst: "2001:db8:3::1", hopLimit: 63}
  - name: a packet with no route is dropped
    send:
      switch: r1
      port: 1
      layers:
      - ethernet: {}
      - ipv4: {src: 10.1.0.1, dst: 10.9.0.1}
    expect: []
---
apiVersion: p4weave.dev/v1alpha1
kind: Switch
metadata: {name: r1}
spec: {fabric: modular, target: Builtin, address: "127.0.0.1:9559"}
---
apiVersion: p4weave.dev/v1alpha1
kind: Composition
metadata: {name: router}
spec:
  fabric: modular
  programs: [{name: ipv4}, {name: ipv6}, {name: l2}]
  wires:
  - {from: ipv4.nexthop, to: l2.nexthop}
  - {from: ipv6.nexthop, to: l2.nexthop}
  chains:
    route: [ipv4, ipv6, l2]
  defaultChain: route
