# For people and their GitOps accounts. Bind each with a RoleBinding, in one namespace.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "p4weave.name" . }}-tenant
rules:
- apiGroups: ["", p4weave.dev]
  resources: [configmaps, p4programs, flowroutes]
  verbs: [get, list, watch, create, update, patch, delete]
- apiGroups: [""]
  resources: [events]
  verbs: [get, list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "p4weave.name" . }}-network-operator
rules:
- apiGroups: ["", p4weave.dev]
  resources: [configmaps, fabrics, switches, compositions, p4programs, flowroutes]
  verbs: [get, list, watch, create, update, patch, delete]
- apiGroups: ["", p4weave.dev]
  resources: [events, fabricrevisions]
  verbs: [get, list, watch]
