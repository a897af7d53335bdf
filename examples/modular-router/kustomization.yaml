# A router made of three modules: IPv4 and IPv6 each find a next hop, and one L2 rewrite serves
# both. The three run in one pass.
#
#   p4weave test -k examples/modular-router
namespace: net
resources: [fabric.yaml, programs.yaml]
generatorOptions: {disableNameSuffixHash: true}
configMapGenerator:
- name: router-modules
  files: [types.p4, module.p4, ipv4.p4, ipv6.p4, l2.p4]
