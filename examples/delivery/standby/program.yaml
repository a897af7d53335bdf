# This version takes over at once, and the one before it stays linked, one flip away.
apiVersion: p4weave.dev/v1alpha1
kind: P4Program
metadata: {name: forwarder}
spec:
  source: {configMapRef: {name: forwarder}, defines: {VERSION: 5}}
  strategy:
    standby: {checkpointInterval: 1m}
