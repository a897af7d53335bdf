resources: [fabric.yaml, router.yaml]
configMapGenerator:
- {name: router, files: [router.p4]}
generatorOptions: {disableNameSuffixHash: true}
