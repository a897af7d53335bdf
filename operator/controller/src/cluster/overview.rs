//! What commands read from a cluster, and ask of its operator.

use kube::api::{DynamicObject, ListParams, Patch, PatchParams};
use kube::{Api, Client, ResourceExt};
use p4weave_api::{API_VERSION, Kind, ObjectRef};
use serde_json::{Value, json};

use super::{ApiError, FABRIC_LABEL, api, bounded, resource, resource_of, short_name};

/// A Fabric and what belongs to it, as the API server has them.
pub struct Overview {
    pub fabric: Value,
    pub switches: Vec<Value>,
    /// Oldest first.
    pub revisions: Vec<Value>,
    /// Compositions, the P4Programs that they link, and FlowRoutes.
    pub others: Vec<(ObjectRef, Value)>,
}

async fn list(api: Api<DynamicObject>, params: &ListParams) -> Result<Vec<Value>, ApiError> {
    Ok(bounded(api.list(params)).await?.items.into_iter().map(|object| json!(object)).collect())
}

/// The Fabrics of one namespace, or of all.
pub async fn fabrics(client: &Client, namespace: Option<&str>) -> Result<Vec<ObjectRef>, ApiError> {
    let resource = resource_of(Kind::Fabric);
    let api = match namespace {
        Some(namespace) => api(client, namespace, &resource),
        None => Api::all_with(client.clone(), &resource),
    };
    let id = |it: DynamicObject| {
        ObjectRef::new(Kind::Fabric, &it.namespace().unwrap_or_default(), &it.name_any())
    };
    Ok(bounded(api.list(&ListParams::default())).await?.into_iter().map(id).collect())
}

pub async fn overview(client: &Client, id: &ObjectRef) -> Result<Overview, ApiError> {
    let all = ListParams::default();
    let of = |namespace: &str, kind| api(client, namespace, &resource_of(kind));
    let fabric = get(client, id).await?;
    let is_member = |object: &Value| {
        let named = &object["spec"]["fabric"];
        let namespace = named.get("namespace").unwrap_or(&object["metadata"]["namespace"]);
        named.get("name").unwrap_or(named) == &*id.name && namespace == &*id.namespace
    };
    let mut switches = list(of(&id.namespace, Kind::Switch), &all).await?;
    switches.retain(is_member);

    let heads = all.clone().labels(&format!("{FABRIC_LABEL}={}", short_name(&id.name)));
    let mut revisions =
        list(api(client, &id.namespace, &resource(API_VERSION, "FabricRevision")), &heads).await?;
    revisions.retain(|revision| revision["spec"]["part"] == 0 && revision["spec"]["revision"] != 0);
    revisions.sort_by_key(|revision| revision["spec"]["revision"].as_u64());

    let tenants = fabric["spec"]["tenants"].as_array().into_iter().flatten();
    let mut namespaces = vec![&*id.namespace];
    namespaces
        .extend(tenants.filter_map(|t| t["namespace"].as_str()).filter(|n| **n != *id.namespace));
    let mut others: Vec<(ObjectRef, Value)> = Vec::new();
    for kind in [Kind::Composition, Kind::P4Program, Kind::FlowRoute] {
        for &namespace in &namespaces {
            // A user may see the fabric and not every tenant.
            let objects = match list(of(namespace, kind), &all).await {
                Err(ApiError { code: Some(403), .. }) => continue,
                objects => objects?,
            };
            for object in objects {
                let name = object["metadata"]["name"].as_str().unwrap_or_default();
                let mut linked =
                    others.iter().filter_map(|(_, it)| it["spec"]["programs"].as_array()).flatten();
                let names_it = |it: &Value| {
                    it["name"] == name
                        && it["namespace"].as_str().unwrap_or(&id.namespace) == namespace
                };
                if if kind == Kind::P4Program { linked.any(names_it) } else { is_member(&object) } {
                    others.push((ObjectRef::new(kind, namespace, name), object));
                }
            }
        }
    }
    Ok(Overview { fabric, switches, revisions, others })
}

pub async fn get(client: &Client, id: &ObjectRef) -> Result<Value, ApiError> {
    Ok(json!(bounded(api(client, &id.namespace, &resource_of(id.kind)).get(&id.name)).await?))
}

/// Sets an annotation to `prefix` and a value that it has not had before. Returns that value.
pub async fn annotate(
    client: &Client,
    id: &ObjectRef,
    key: &str,
    prefix: &str,
) -> Result<String, ApiError> {
    let api = api(client, &id.namespace, &resource_of(id.kind));
    let value = format!("{prefix}{}", k8s_openapi::jiff::Timestamp::now());
    let patch = Patch::Merge(json!({"metadata": {"annotations": {key: value}}}));
    bounded(api.patch(&id.name, &PatchParams::default(), &patch)).await?;
    Ok(value)
}
