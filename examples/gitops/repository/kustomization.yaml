# Everything together, for the pull-request check. In the cluster each folder is synced by itself.
resources: [network, pipelines, tenants/acme]
