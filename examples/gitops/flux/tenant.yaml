# The namespaces, and the account under which acme's folder is applied.
apiVersion: v1
kind: Namespace
metadata: {name: net}
---
apiVersion: v1
kind: Namespace
metadata: {name: acme}
---
apiVersion: v1
kind: ServiceAccount
metadata: {name: git, namespace: acme}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {name: git, namespace: acme}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: p4weave-tenant}
subjects: [{kind: ServiceAccount, name: git, namespace: acme}]
