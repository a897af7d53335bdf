# The stable version. Each subfolder has one to replace it with.
apiVersion: p4weave.dev/v1alpha1
kind: P4Program
metadata: {name: forwarder}
spec:
  source: {configMapRef: {name: forwarder}, defines: {VERSION: 1}}
