namespace: acme
resources: [blocklist.yaml, web.yaml]
configMapGenerator:
- {name: blocklist, files: [blocklist.p4]}
generatorOptions: {disableNameSuffixHash: true}
