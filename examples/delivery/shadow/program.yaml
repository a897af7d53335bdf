# This version takes two from the TTL. Its shadow shows that, and no packet is harmed.
apiVersion: p4weave.dev/v1alpha1
kind: P4Program
metadata: {name: forwarder}
spec:
  source: {configMapRef: {name: forwarder}, defines: {VERSION: 4, TTL_STEP: 2}}
  strategy:
    shadow: {sample: 25%, ignore: [ipv4.id, ipv4.checksum], pause: 2s}
    analysis: {minPackets: 20, checks: [{metric: Mismatches, max: 0}]}
