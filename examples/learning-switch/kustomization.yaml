resources: [fabric.yaml, acme.yaml, zenith.yaml]
configMapGenerator:
- {name: bridge, namespace: acme, files: [bridge.p4]}
- {name: bridge, namespace: zenith, files: [bridge.p4]}
generatorOptions: {disableNameSuffixHash: true}
