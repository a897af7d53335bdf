---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: fabrics.p4weave.dev
spec:
  group: p4weave.dev
  names:
    categories:
    - p4weave
    kind: Fabric
    plural: fabrics
    shortNames:
    - fab
    singular: fabric
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.lastAppliedRevision
      name: Revision
      type: integer
    - jsonPath: .status.switches
      name: Switches
      type: integer
    - jsonPath: .status.flowRoutes
      name: Routes
      type: integer
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].message
      name: Status
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: A set of switches that change together, with one history of revisions.
        properties:
          spec:
            default: {}
            description: The tenants of the fabric, and how changes reach its switches. Every field is optional.
            properties:
              drift:
                description: How switches are checked against what was written to them.
                properties:
                  interval:
                    description: 'The time between two checks of a switch. Default: 5s.'
                    type: string
                  mode:
                    description: Repair (the default) puts a difference right; Warn only reports it.
                    enum:
                    - Repair
                    - Warn
                    type: string
                type: object
              rollout:
                description: The pace of a commit.
                properties:
                  drain:
                    description: 'How long old rules stay after the flip, for packets in flight. Default: 1s.'
                    type: string
                  maxParallel:
                    description: 'How many switches change pipeline at once: a number or a percentage. Default: 25%.'
                    x-kubernetes-int-or-string: true
                  settle:
                    description: 'Objects that arrive within this time form one revision. Default: 100ms.'
                    type: string
                  timeout:
                    description: 'How long a commit may take before it is rolled back. Default: 2m.'
                    type: string
                type: object
              suspend:
                description: Stops all writes to switches while true.
                type: boolean
              tenants:
                description: The namespaces, besides the Fabric's own, whose P4Programs and FlowRoutes count.
                items:
                  description: A namespace that shares the fabric, and its bounds.
                  properties:
                    flowSpace:
                      description: 'Each of the tenant''s FlowRoutes must lie within these matches. Left out: no bound.'
                      items:
                        description: A set of packets. Each field is a value, value/length, value&&&mask or low..high.
                        properties:
                          dscp:
                            description: The differentiated services code point.
                            x-kubernetes-int-or-string: true
                          dstIP:
                            description: The IPv4 or IPv6 destination address.
                            x-kubernetes-int-or-string: true
                          dstMAC:
                            description: The Ethernet destination address.
                            x-kubernetes-int-or-string: true
                          dstPort:
                            description: The transport destination port.
                            x-kubernetes-int-or-string: true
                          etherType:
                            description: 'The EtherType after any VLAN tag: a number, IPv4, IPv6 or ARP.'
                            x-kubernetes-int-or-string: true
                          ingressPort:
                            description: 'The edge port where the packet enters. Left out: every edge port of the first hop.'
                            x-kubernetes-int-or-string: true
                          protocol:
                            description: 'The IP protocol: a number, TCP, UDP, SCTP, ICMP or ICMPv6.'
                            x-kubernetes-int-or-string: true
                          srcIP:
                            description: The IPv4 or IPv6 source address.
                            x-kubernetes-int-or-string: true
                          srcMAC:
                            description: The Ethernet source address.
                            x-kubernetes-int-or-string: true
                          srcPort:
                            description: The transport source port.
                            x-kubernetes-int-or-string: true
                          vlan:
                            description: The id in the 802.1Q tag.
                            x-kubernetes-int-or-string: true
                        type: object
                      type: array
                    namespace:
                      description: The tenant's namespace.
                      type: string
                    ports:
                      description: If given, the only edge ports where the tenant's routes enter and leave.
                      items:
                        description: One port of one switch.
                        properties:
                          port:
                            description: The port's number, from 0 to 510.
                            format: int64
                            maximum: 65535.0
                            minimum: 0.0
                            type: integer
                          switch:
                            description: The Switch's name.
                            type: string
                        required:
                        - port
                        - switch
                        type: object
                      type: array
                    quota:
                      description: How much of the fabric the tenant may use.
                      properties:
                        flowRoutes:
                          description: FlowRoutes in this fabric.
                          format: int64
                          minimum: 0.0
                          type: integer
                        tableEntries:
                          description: Table entries, summed over the tenant's programs in this fabric.
                          format: int64
                          minimum: 0.0
                          type: integer
                      type: object
                  required:
                  - namespace
                  type: object
                type: array
              tests:
                description: Run in order on one fresh simulated fabric before any switch is touched.
                items:
                  description: One packet sent, and every packet that must leave.
                  properties:
                    expect:
                      description: Every packet that leaves, in any order; [] means dropped. What an item leaves out is not compared.
                      items:
                        description: A frame at a port.
                        properties:
                          hex:
                            description: The frame in hexadecimal; white space is ignored, and "" is an empty frame.
                            nullable: true
                            type: string
                          layers:
                            description: The frame as headers, outermost first. Types, lengths and checksums that are left out are computed.
                            items:
                              description: One part of a frame. Exactly one field is given.
                              properties:
                                arp:
                                  description: An ARP message for IPv4 over Ethernet.
                                  properties:
                                    operation:
                                      description: 1 for a request (the default), 2 for a reply.
                                      x-kubernetes-int-or-string: true
                                    senderIP:
                                      description: The sender's IPv4 address.
                                      x-kubernetes-int-or-string: true
                                    senderMAC:
                                      description: The sender's hardware address.
                                      x-kubernetes-int-or-string: true
                                    targetIP:
                                      description: The target's IPv4 address.
                                      x-kubernetes-int-or-string: true
                                    targetMAC:
                                      description: The target's hardware address.
                                      x-kubernetes-int-or-string: true
                                  type: object
                                ethernet:
                                  description: An Ethernet II header.
                                  properties:
                                    dst:
                                      description: 'The destination address. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                    etherType:
                                      description: 'Default: that of the next layer.'
                                      x-kubernetes-int-or-string: true
                                    src:
                                      description: 'The source address. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                  type: object
                                fields:
                                  description: A header of the program's own, field by field. The widths add up to whole bytes.
                                  items:
                                    description: One field of a custom header.
                                    properties:
                                      bits:
                                        description: The width in bits.
                                        format: int64
                                        maximum: 65535.0
                                        minimum: 0.0
                                        type: integer
                                      name:
                                        description: The name shown when a test fails on this field.
                                        type: string
                                      value:
                                        description: The value.
                                        x-kubernetes-int-or-string: true
                                    required:
                                    - bits
                                    - value
                                    type: object
                                  type: array
                                hex:
                                  description: Bytes in hexadecimal.
                                  nullable: true
                                  type: string
                                icmp:
                                  description: An ICMP header, or ICMPv6 after ipv6.
                                  properties:
                                    checksum:
                                      description: 'The checksum. Default: computed.'
                                      x-kubernetes-int-or-string: true
                                    code:
                                      description: 'The code. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                    id:
                                      description: 'The echo identifier. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                    seq:
                                      description: 'The echo sequence number. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                    type:
                                      description: 'The message type. Default: echo request.'
                                      x-kubernetes-int-or-string: true
                                  type: object
                                ipv4:
                                  description: An IPv4 header without options.
                                  properties:
                                    checksum:
                                      description: 'The header checksum. Default: computed.'
                                      x-kubernetes-int-or-string: true
                                    dscp:
                                      description: 'The differentiated services code point. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                    dst:
                                      description: 'The destination address. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                    ecn:
                                      description: 'The congestion bits. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                    flags:
                                      description: 'The three flag bits. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                    fragmentOffset:
                                      description: 'The fragment offset. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                    id:
                                      description: 'The identification. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                    length:
                                      description: 'The total length. Default: computed.'
                                      x-kubernetes-int-or-string: true
                                    protocol:
                                      description: 'Default: that of the next layer.'
                                      x-kubernetes-int-or-string: true
                                    src:
                                      description: 'The source address. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                    ttl:
                                      description: 'The time to live. Default: 64.'
                                      x-kubernetes-int-or-string: true
                                  type: object
                                ipv6:
                                  description: An IPv6 header.
                                  properties:
                                    dst:
                                      description: 'The destination address. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                    flowLabel:
                                      description: 'The flow label. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                    hopLimit:
                                      description: 'The hop limit. Default: 64.'
                                      x-kubernetes-int-or-string: true
                                    length:
                                      description: 'The payload length. Default: computed.'
                                      x-kubernetes-int-or-string: true
                                    nextHeader:
                                      description: 'Default: that of the next layer.'
                                      x-kubernetes-int-or-string: true
                                    src:
                                      description: 'The source address. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                    trafficClass:
                                      description: 'The traffic class. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                  type: object
                                tcp:
                                  description: A TCP header without options.
                                  properties:
                                    ack:
                                      description: 'The acknowledgement number. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                    checksum:
                                      description: 'The checksum. Default: computed.'
                                      x-kubernetes-int-or-string: true
                                    dstPort:
                                      description: 'The destination port. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                    flags:
                                      description: 'The flags, as a number or as names such as SYN|ACK. Default: none.'
                                      x-kubernetes-int-or-string: true
                                    seq:
                                      description: 'The sequence number. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                    srcPort:
                                      description: 'The source port. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                    window:
                                      description: 'The window. Default: 8192.'
                                      x-kubernetes-int-or-string: true
                                  type: object
                                text:
                                  description: Text, as UTF-8.
                                  nullable: true
                                  type: string
                                udp:
                                  description: A UDP header.
                                  properties:
                                    checksum:
                                      description: 'The checksum; 0 means none. Default: computed.'
                                      x-kubernetes-int-or-string: true
                                    dstPort:
                                      description: 'The destination port. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                    length:
                                      description: 'The length. Default: computed.'
                                      x-kubernetes-int-or-string: true
                                    srcPort:
                                      description: 'The source port. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                  type: object
                                vlan:
                                  description: An 802.1Q tag.
                                  properties:
                                    etherType:
                                      description: 'Default: that of the next layer.'
                                      x-kubernetes-int-or-string: true
                                    id:
                                      description: 'The VLAN id. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                    pcp:
                                      description: 'The priority code point. Default: 0.'
                                      x-kubernetes-int-or-string: true
                                  type: object
                              type: object
                            type: array
                          port:
                            description: The port.
                            format: int64
                            maximum: 65535.0
                            minimum: 0.0
                            type: integer
                          switch:
                            description: The switch, in a Fabric's tests.
                            type: string
                        type: object
                      type: array
                    name:
                      description: What the test shows.
                      type: string
                    send:
                      description: The packet that goes in. It needs a port, and hex or layers.
                      properties:
                        hex:
                          description: The frame in hexadecimal; white space is ignored, and "" is an empty frame.
                          nullable: true
                          type: string
                        layers:
                          description: The frame as headers, outermost first. Types, lengths and checksums that are left out are computed.
                          items:
                            description: One part of a frame. Exactly one field is given.
                            properties:
                              arp:
                                description: An ARP message for IPv4 over Ethernet.
                                properties:
                                  operation:
                                    description: 1 for a request (the default), 2 for a reply.
                                    x-kubernetes-int-or-string: true
                                  senderIP:
                                    description: The sender's IPv4 address.
                                    x-kubernetes-int-or-string: true
                                  senderMAC:
                                    description: The sender's hardware address.
                                    x-kubernetes-int-or-string: true
                                  targetIP:
                                    description: The target's IPv4 address.
                                    x-kubernetes-int-or-string: true
                                  targetMAC:
                                    description: The target's hardware address.
                                    x-kubernetes-int-or-string: true
                                type: object
                              ethernet:
                                description: An Ethernet II header.
                                properties:
                                  dst:
                                    description: 'The destination address. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                  etherType:
                                    description: 'Default: that of the next layer.'
                                    x-kubernetes-int-or-string: true
                                  src:
                                    description: 'The source address. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                type: object
                              fields:
                                description: A header of the program's own, field by field. The widths add up to whole bytes.
                                items:
                                  description: One field of a custom header.
                                  properties:
                                    bits:
                                      description: The width in bits.
                                      format: int64
                                      maximum: 65535.0
                                      minimum: 0.0
                                      type: integer
                                    name:
                                      description: The name shown when a test fails on this field.
                                      type: string
                                    value:
                                      description: The value.
                                      x-kubernetes-int-or-string: true
                                  required:
                                  - bits
                                  - value
                                  type: object
                                type: array
                              hex:
                                description: Bytes in hexadecimal.
                                nullable: true
                                type: string
                              icmp:
                                description: An ICMP header, or ICMPv6 after ipv6.
                                properties:
                                  checksum:
                                    description: 'The checksum. Default: computed.'
                                    x-kubernetes-int-or-string: true
                                  code:
                                    description: 'The code. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                  id:
                                    description: 'The echo identifier. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                  seq:
                                    description: 'The echo sequence number. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                  type:
                                    description: 'The message type. Default: echo request.'
                                    x-kubernetes-int-or-string: true
                                type: object
                              ipv4:
                                description: An IPv4 header without options.
                                properties:
                                  checksum:
                                    description: 'The header checksum. Default: computed.'
                                    x-kubernetes-int-or-string: true
                                  dscp:
                                    description: 'The differentiated services code point. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                  dst:
                                    description: 'The destination address. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                  ecn:
                                    description: 'The congestion bits. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                  flags:
                                    description: 'The three flag bits. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                  fragmentOffset:
                                    description: 'The fragment offset. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                  id:
                                    description: 'The identification. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                  length:
                                    description: 'The total length. Default: computed.'
                                    x-kubernetes-int-or-string: true
                                  protocol:
                                    description: 'Default: that of the next layer.'
                                    x-kubernetes-int-or-string: true
                                  src:
                                    description: 'The source address. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                  ttl:
                                    description: 'The time to live. Default: 64.'
                                    x-kubernetes-int-or-string: true
                                type: object
                              ipv6:
                                description: An IPv6 header.
                                properties:
                                  dst:
                                    description: 'The destination address. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                  flowLabel:
                                    description: 'The flow label. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                  hopLimit:
                                    description: 'The hop limit. Default: 64.'
                                    x-kubernetes-int-or-string: true
                                  length:
                                    description: 'The payload length. Default: computed.'
                                    x-kubernetes-int-or-string: true
                                  nextHeader:
                                    description: 'Default: that of the next layer.'
                                    x-kubernetes-int-or-string: true
                                  src:
                                    description: 'The source address. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                  trafficClass:
                                    description: 'The traffic class. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                type: object
                              tcp:
                                description: A TCP header without options.
                                properties:
                                  ack:
                                    description: 'The acknowledgement number. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                  checksum:
                                    description: 'The checksum. Default: computed.'
                                    x-kubernetes-int-or-string: true
                                  dstPort:
                                    description: 'The destination port. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                  flags:
                                    description: 'The flags, as a number or as names such as SYN|ACK. Default: none.'
                                    x-kubernetes-int-or-string: true
                                  seq:
                                    description: 'The sequence number. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                  srcPort:
                                    description: 'The source port. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                  window:
                                    description: 'The window. Default: 8192.'
                                    x-kubernetes-int-or-string: true
                                type: object
                              text:
                                description: Text, as UTF-8.
                                nullable: true
                                type: string
                              udp:
                                description: A UDP header.
                                properties:
                                  checksum:
                                    description: 'The checksum; 0 means none. Default: computed.'
                                    x-kubernetes-int-or-string: true
                                  dstPort:
                                    description: 'The destination port. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                  length:
                                    description: 'The length. Default: computed.'
                                    x-kubernetes-int-or-string: true
                                  srcPort:
                                    description: 'The source port. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                type: object
                              vlan:
                                description: An 802.1Q tag.
                                properties:
                                  etherType:
                                    description: 'Default: that of the next layer.'
                                    x-kubernetes-int-or-string: true
                                  id:
                                    description: 'The VLAN id. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                  pcp:
                                    description: 'The priority code point. Default: 0.'
                                    x-kubernetes-int-or-string: true
                                type: object
                            type: object
                          type: array
                        port:
                          description: The port.
                          format: int64
                          maximum: 65535.0
                          minimum: 0.0
                          type: integer
                        switch:
                          description: The switch, in a Fabric's tests.
                          type: string
                      type: object
                  required:
                  - expect
                  - send
                  type: object
                type: array
            type: object
          status:
            default:
              observedGeneration: -1
            description: The state of the fabric's rollout.
            properties:
              conditions:
                description: Ready, Reconciling and Stalled, as Flux and kstatus read them.
                items:
                  description: One aspect of an object's state.
                  properties:
                    lastTransitionTime:
                      description: When status last changed, in RFC 3339 form.
                      type: string
                    message:
                      description: The cause, for people.
                      nullable: true
                      type: string
                    observedGeneration:
                      description: The generation of the spec that the condition describes.
                      format: int64
                      type: integer
                    reason:
                      description: The cause, as one word for programs.
                      type: string
                    status:
                      description: Whether the condition holds.
                      enum:
                      - 'True'
                      - 'False'
                      - Unknown
                      type: string
                    type:
                      description: 'Ready: the spec is live. Reconciling: work is under way. Stalled: it failed, and waits for a change.'
                      type: string
                  required:
                  - lastTransitionTime
                  - reason
                  - status
                  - type
                  type: object
                type: array
              flowRoutes:
                description: The number of FlowRoutes.
                format: int64
                minimum: 0.0
                type: integer
              handledRequests:
                additionalProperties:
                  nullable: true
                  type: string
                description: The last value of each p4weave.dev annotation that asked for something and was acted on.
                type: object
              lastAppliedRevision:
                description: The newest revision that is wholly live.
                format: int64
                minimum: 0.0
                type: integer
              lastAttemptedRevision:
                description: The newest revision that was tried.
                format: int64
                minimum: 0.0
                type: integer
              lastHandledReconcileAt:
                description: The last value of the annotation reconcile.fluxcd.io/requestedAt that was acted on.
                nullable: true
                type: string
              observedGeneration:
                default: -1
                description: The generation of the spec that this status describes; -1 until the operator has seen it.
                format: int64
                type: integer
              switches:
                description: The number of switches.
                format: int64
                minimum: 0.0
                type: integer
            type: object
        title: Fabric
        type: object
    served: true
    storage: true
    subresources:
      status: {}
