apiVersion: v1
kind: Namespace
metadata:
  name: p4weave-system
