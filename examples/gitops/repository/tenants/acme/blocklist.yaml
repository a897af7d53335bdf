apiVersion: p4weave.dev/v1alpha1
kind: P4Program
metadata: {name: blocklist}
spec:
  source: {configMapRef: {name: blocklist}}
  entries:
  - {table: senders, match: {sender: 192.0.2.0/24}, action: block}
  tests:
  - name: a listed sender is dropped
    send: {port: 1, layers: [ethernet: {}, ipv4: {src: 192.0.2.7}]}
    expect: []
  - name: another passes
    send: {port: 1, layers: [ethernet: {}, ipv4: {src: 198.51.100.7}]}
    expect: [{}]
