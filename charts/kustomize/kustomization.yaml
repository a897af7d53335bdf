# The chart with its default values, for those who do not use Helm. To name your image:
#   kustomize edit set image p4weave=REGISTRY/p4weave:TAG
# and patch the operator's --image argument likewise if it is to run switches.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
- ../../crds
- namespace.yaml
- operator.yaml
