# This version drops the packets of some hosts. Its first step finds that, and rolls it back.
apiVersion: p4weave.dev/v1alpha1
kind: P4Program
metadata: {name: forwarder}
spec:
  source: {configMapRef: {name: forwarder}, defines: {VERSION: 2, LOSSY: 1}}
  strategy:
    canary:
      steps: [{weight: 10%, pause: 1s}, {weight: 50%, pause: 1s}]
    analysis: {minPackets: 40, checks: [{metric: DropRate, max: 1%}]}
