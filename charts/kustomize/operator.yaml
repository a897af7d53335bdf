---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: p4weave
  namespace: p4weave-system
  labels:
    app.kubernetes.io/name: p4weave
    app.kubernetes.io/component: operator
    app.kubernetes.io/instance: p4weave
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: p4weave
      app.kubernetes.io/component: operator
      app.kubernetes.io/instance: p4weave
  template:
    metadata:
      labels:
        app.kubernetes.io/name: p4weave
        app.kubernetes.io/component: operator
        app.kubernetes.io/instance: p4weave
    spec:
      serviceAccountName: p4weave
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
      - maxSkew: 1
        topologyKey: kubernetes.io/hostname
        whenUnsatisfiable: ScheduleAnyway
        labelSelector:
          matchLabels:
            app.kubernetes.io/name: p4weave
            app.kubernetes.io/component: operator
            app.kubernetes.io/instance: p4weave
      containers:
      - name: operator
        image: "p4weave:0.1.0"
        imagePullPolicy: IfNotPresent
        command: [p4weave, operator]
        args:
        - --metrics-listen=0.0.0.0:8080
        - --image=p4weave:0.1.0
        - --bmv2-image=p4lang/behavioral-model
        env:
        - name: POD_NAMESPACE
          valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
        - name: RUST_LOG
          value: warn,p4weave=info,kube_client=off,kube_runtime=off
        ports:
        - {name: metrics, containerPort: 8080}
        livenessProbe:
          httpGet: {path: /healthz, port: metrics}
          timeoutSeconds: 5
        readinessProbe:
          httpGet: {path: /readyz, port: metrics}
          timeoutSeconds: 5
        resources: {"limits":{"memory":"1Gi"},"requests":{"cpu":"100m","memory":"128Mi"}}
        securityContext:
          allowPrivilegeEscalation: false
          readOnlyRootFilesystem: true
          capabilities: {drop: [ALL]}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: p4weave
  namespace: p4weave-system
  labels:
    app.kubernetes.io/name: p4weave
    app.kubernetes.io/component: operator
    app.kubernetes.io/instance: p4weave
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: p4weave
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
  name: p4weave
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: p4weave}
subjects:
- {kind: ServiceAccount, name: p4weave, namespace: p4weave-system}
---
# The rights that are worth confining to rbac.namespaces.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: p4weave-sensitive
rules:
- apiGroups: [""]
  resources: [secrets]
  verbs: [list, watch]
- apiGroups: ["", apps, networking.k8s.io]
  resources: [services, deployments, networkpolicies]
  verbs: [create, patch, delete]
# To compile for Tofino.
- apiGroups: ["", batch]
  resources: [configmaps, jobs]
  verbs: [create, patch, delete]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: p4weave-sensitive
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: p4weave-sensitive}
subjects:
- {kind: ServiceAccount, name: p4weave, namespace: p4weave-system}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: p4weave-election
  namespace: p4weave-system
  labels:
    app.kubernetes.io/name: p4weave
    app.kubernetes.io/component: operator
    app.kubernetes.io/instance: p4weave
rules:
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  verbs: [get, create, update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: p4weave-election
  namespace: p4weave-system
  labels:
    app.kubernetes.io/name: p4weave
    app.kubernetes.io/component: operator
    app.kubernetes.io/instance: p4weave
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: p4weave-election}
subjects:
- {kind: ServiceAccount, name: p4weave, namespace: p4weave-system}
---
# For people and their GitOps accounts. Bind each with a RoleBinding, in one namespace.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: p4weave-tenant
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
  name: p4weave-network-operator
rules:
- apiGroups: ["", p4weave.dev]
  resources: [configmaps, fabrics, switches, compositions, p4programs, flowroutes]
  verbs: [get, list, watch, create, update, patch, delete]
- apiGroups: ["", p4weave.dev]
  resources: [events, fabricrevisions]
  verbs: [get, list, watch]
---
apiVersion: v1
kind: Service
metadata:
  name: p4weave-metrics
  namespace: p4weave-system
  labels:
    app.kubernetes.io/name: p4weave
    app.kubernetes.io/component: operator
    app.kubernetes.io/instance: p4weave
spec:
  selector:
    app.kubernetes.io/name: p4weave
    app.kubernetes.io/component: operator
    app.kubernetes.io/instance: p4weave
  ports:
  - {name: metrics, port: 8080, targetPort: metrics}
