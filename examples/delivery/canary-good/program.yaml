# This version passes both steps, and takes over.
apiVersion: p4weave.dev/v1alpha1
kind: P4Program
metadata: {name: forwarder}
spec:
  source: {configMapRef: {name: forwarder}, defines: {VERSION: 3}}
  strategy:
    analysis:
      minPackets: 40
      checks:
      - {metric: DropRate, max: 1%}
      - {counter: {name: expired}, max: 0}
    canary: {steps: [{weight: 10%, pause: 1s}, {weight: 50%, pause: 1s}]}
