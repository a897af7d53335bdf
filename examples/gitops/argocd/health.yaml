# Teaches Argo CD to tell progressing, healthy and rolled back apart. Merge it into its settings:
#   kubectl -n argocd patch configmap argocd-cm --patch-file health.yaml
data:
  resource.customizations.health.p4weave.dev_Fabric: &check |
    local status = obj.status or {}
    if status.observedGeneration ~= obj.metadata.generation then
      return {status = "Progressing", message = "waiting for the operator"}
    end
    local health = {Ready = "Healthy", Reconciling = "Progressing", Stalled = "Degraded"}
    for _, condition in ipairs(status.conditions or {}) do
      if condition.reason == "Suspended" or condition.reason == "Paused" then
        return {status = "Suspended", message = condition.message}
      elseif condition.status == "True" and health[condition.type] then
        return {status = health[condition.type], message = condition.message}
      end
    end
    return {status = "Progressing", message = "waiting for the operator"}
  resource.customizations.health.p4weave.dev_Switch: *check
  resource.customizations.health.p4weave.dev_P4Program: *check
  resource.customizations.health.p4weave.dev_Composition: *check
  resource.customizations.health.p4weave.dev_FlowRoute: *check
