{{- $name := include "p4weave.name" . }}
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ $name }}
  {{- include "p4weave.metadata" . | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ $name }}
rules:
- apiGroups: [p4weave.dev]
  resources: [fabrics, switches, p4programs, compositions, flowroutes]
  verbs: [list, watch]
# For finalizers.
- apiGroups: [p4weave.dev]
  resources: [fabrics, switches, flowroutes]
  verbs: [patch]
- apiGroups: [p4weave.dev]
  resources: [fabrics/status, switches/status, p4programs/status, compositions/status, flowroutes/status, fabricrevisions/status]
  verbs: [patch]
- apiGroups: [p4weave.dev]
  resources: [fabricrevisions]
  verbs: [get, list, create, update, delete, deletecollection]
- apiGroups: [""]
  resources: [events]
  verbs: [create]
- apiGroups: ["", apps, networking.k8s.io]
  resources: [configmaps, pods, services, deployments, networkpolicies]
  verbs: [list, watch]
- apiGroups: [source.toolkit.fluxcd.io]
  resources: [gitrepositories, ocirepositories, buckets]
  verbs: [list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ $name }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: {{ $name }}}
{{ include "p4weave.subjects" . }}
---
# The rights that are worth confining to rbac.namespaces.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ $name }}-sensitive
rules:
- apiGroups: [""]
  resources: [secrets]
  verbs: [list, watch]
{{- if .Values.switches.managed }}
- apiGroups: ["", apps, networking.k8s.io]
  resources: [services, deployments, networkpolicies]
  verbs: [create, patch, delete]
# To compile for Tofino.
- apiGroups: ["", batch]
  resources: [configmaps, jobs]
  verbs: [create, patch, delete]
{{- end }}
{{- range .Values.rbac.namespaces | default (list "") }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ if . }}RoleBinding{{ else }}ClusterRoleBinding{{ end }}
metadata:
  name: {{ $name }}-sensitive
  {{- with . }}
  namespace: {{ . }}
  {{- end }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: {{ $name }}-sensitive}
{{ include "p4weave.subjects" $ }}
{{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: {{ $name }}-election
  {{- include "p4weave.metadata" . | nindent 2 }}
rules:
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  verbs: [get, create, update]
{{- if .Values.gateway.enabled }}
# The leader labels its own pod, for the gateway's Service.
- apiGroups: [""]
  resources: [pods]
  verbs: [patch]
{{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: {{ $name }}-election
  {{- include "p4weave.metadata" . | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }}-election}
{{ include "p4weave.subjects" . }}
