apiVersion: p4weave.dev/v1alpha1
kind: P4Program
metadata: {name: ipv4}
spec:
  source: {configMapRef: {name: router-modules}, main: ipv4.p4}
  outputs: [meta.nexthop]
  entries:
  - {table: routes, match: {hdr.ipv4.dst: 10.2.0.0/16}, action: via, params: {nexthop: 1}}
---
apiVersion: p4weave.dev/v1alpha1
kind: P4Program
metadata: {name: ipv6}
spec:
  source: {configMapRef: {name: router-modules}, main: ipv6.p4}
  outputs: [meta.nexthop]
  entries:
  - {table: routes, match: {hdr.ipv6.dst: "2001:db8:3::/48"}, action: via, params: {nexthop: 2}}
---
apiVersion: p4weave.dev/v1alpha1
kind: P4Program
metadata: {name: l2}
spec:
  source: {configMapRef: {name: router-modules}, main: l2.p4}
  inputs: [meta.nexthop]
  entries:
  - table: neighbours
    match: {meta.nexthop: 1}
    action: rewrite
    params: {src: "02:00:00:00:00:02", dst: "02:00:00:00:02:01", port: 2}
  - table: neighbours
    match: {meta.nexthop: 2}
    action: rewrite
    params: {src: "02:00:00:00:00:03", dst: "02:00:00:00:03:01", port: 3}
