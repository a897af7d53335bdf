namespace: net
resources: [edge.yaml]
