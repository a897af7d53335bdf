namespace: net
resources: [fabric.yaml]
