---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: p4programs.p4weave.dev
spec:
  group: p4weave.dev
  names:
    categories:
    - p4weave
    kind: P4Program
    plural: p4programs
    shortNames:
    - p4
    singular: p4program
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.digest
      name: Digest
      type: string
    - jsonPath: .status.entries
      name: Entries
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
        description: An unmodified v1model program, which a Composition may link into switches.
        properties:
          spec:
            description: The program's code, the entries of its tables, and its tests.
            properties:
              cloneSessions:
                description: Clone sessions, under the program's own numbers.
                items:
                  description: The ports to which one clone session sends.
                  properties:
                    id:
                      description: The program's number for the session, from 1 to 32767.
                      format: int64
                      minimum: 0.0
                      type: integer
                    packetLengthBytes:
                      description: 'Clones are cut to this many bytes. Default: not cut.'
                      format: int64
                      maximum: 65535.0
                      minimum: 0.0
                      type: integer
                    replicas:
                      description: One copy is made for each.
                      items:
                        description: One copy of a packet.
                        properties:
                          instance:
                            default: 0
                            description: 'The copy''s egress_rid. Default: 0.'
                            format: int64
                            maximum: 65535.0
                            minimum: 0.0
                            type: integer
                          port:
                            description: The port that the copy goes to.
                            format: int64
                            maximum: 65535.0
                            minimum: 0.0
                            type: integer
                        required:
                        - port
                        type: object
                      type: array
                    switchSelector:
                      description: Selects the switches that get this session, in place of switches.
                      properties:
                        matchExpressions:
                          description: Further conditions on labels.
                          items:
                            description: A condition on one label.
                            properties:
                              key:
                                description: The label's name.
                                type: string
                              operator:
                                description: How the label is compared with the values.
                                enum:
                                - In
                                - NotIn
                                - Exists
                                - DoesNotExist
                                type: string
                              values:
                                description: The values for In and NotIn.
                                items:
                                  nullable: true
                                  type: string
                                type: array
                            required:
                            - key
                            - operator
                            type: object
                          type: array
                        matchLabels:
                          additionalProperties:
                            nullable: true
                            type: string
                          description: Labels that a switch must have, with these values.
                          type: object
                      type: object
                    switches:
                      description: 'The switches that get this session. Default: wherever the program runs.'
                      items:
                        type: string
                      type: array
                  required:
                  - id
                  type: object
                type: array
              controller:
                description: Lets the tenant's own controller drive the program through the operator's P4Runtime gateway.
                properties:
                  devices:
                    additionalProperties:
                      format: int64
                      minimum: 0.0
                      type: integer
                    description: 'The device id by which the controller means each switch. Default: the Switch''s deviceId.'
                    type: object
                  secretRef:
                    description: A Secret in the program's namespace. The controller shows its token as a bearer token, or the client certificate of its tls.crt and tls.key.
                    properties:
                      name:
                        description: The object's name.
                        type: string
                    required:
                    - name
                    type: object
                  tables:
                    description: The tables that the controller may write. Its entries are not drift, and survive rollouts, rollbacks and restarts.
                    items:
                      type: string
                    type: array
                required:
                - secretRef
                type: object
              cpuPort:
                description: The port number by which this program means its controller, if any.
                format: int64
                maximum: 65535.0
                minimum: 0.0
                type: integer
              entries:
                description: Table entries, in the program's own names.
                items:
                  description: One entry of a table, or its default action.
                  properties:
                    action:
                      description: The action to run.
                      type: string
                    default:
                      description: Sets the table's default action, in place of a match.
                      type: boolean
                    match:
                      additionalProperties:
                        x-kubernetes-int-or-string: true
                      description: 'Key fields and their values: value, value/length, value&&&mask or low..high. A field that is left out matches anything, unless it is exact.'
                      type: object
                    members:
                      description: In place of action, for a table with an action profile or selector.
                      items:
                        description: One of the actions among which a selector chooses.
                        properties:
                          action:
                            description: The action to run.
                            type: string
                          params:
                            additionalProperties:
                              x-kubernetes-int-or-string: true
                            description: The action's parameters, by name.
                            type: object
                          weight:
                            description: 'This member''s share of the traffic. Default: 1.'
                            format: int64
                            minimum: 0.0
                            type: integer
                        required:
                        - action
                        type: object
                      type: array
                    meter:
                      description: The rates of the table's direct meter for this entry.
                      properties:
                        cburst:
                          description: Committed burst, in units.
                          format: int64
                          minimum: 0.0
                          type: integer
                        cir:
                          description: Committed rate, in units a second. Traffic above it is yellow.
                          format: int64
                          minimum: 0.0
                          type: integer
                        pburst:
                          description: Peak burst, in units.
                          format: int64
                          minimum: 0.0
                          type: integer
                        pir:
                          description: Peak rate, in units a second. Traffic above it is red.
                          format: int64
                          minimum: 0.0
                          type: integer
                      required:
                      - cburst
                      - cir
                      - pburst
                      - pir
                      type: object
                    params:
                      additionalProperties:
                        x-kubernetes-int-or-string: true
                      description: The action's parameters, by name.
                      type: object
                    priority:
                      description: Among entries that match, the highest wins. For tables with a ternary, range or optional key.
                      format: int32
                      type: integer
                    switchSelector:
                      description: Selects the switches that get this entry, in place of switches.
                      properties:
                        matchExpressions:
                          description: Further conditions on labels.
                          items:
                            description: A condition on one label.
                            properties:
                              key:
                                description: The label's name.
                                type: string
                              operator:
                                description: How the label is compared with the values.
                                enum:
                                - In
                                - NotIn
                                - Exists
                                - DoesNotExist
                                type: string
                              values:
                                description: The values for In and NotIn.
                                items:
                                  nullable: true
                                  type: string
                                type: array
                            required:
                            - key
                            - operator
                            type: object
                          type: array
                        matchLabels:
                          additionalProperties:
                            nullable: true
                            type: string
                          description: Labels that a switch must have, with these values.
                          type: object
                      type: object
                    switches:
                      description: 'The switches that get this entry. Default: wherever the program runs.'
                      items:
                        type: string
                      type: array
                    table:
                      description: The table. Any unique suffix of its name will do, here and for fields and actions.
                      type: string
                  required:
                  - table
                  type: object
                type: array
              inputs:
                description: Metadata fields that a wire may set before the program runs. Each is a field, such as meta.nexthop, known to wires by its last part; or {name, field}.
                items:
                  x-kubernetes-preserve-unknown-fields: true
                type: array
              meters:
                description: The rates of indexed meters. A direct meter is set on its table's entries.
                items:
                  description: The rates of one cell of an indexed meter, or of all.
                  properties:
                    index:
                      description: 'The cell. Default: every cell.'
                      format: int64
                      minimum: 0.0
                      type: integer
                    meter:
                      description: The meter. Any unique suffix of its name will do.
                      type: string
                    rates:
                      description: 'The rates, in the meter''s own unit: bytes or packets.'
                      properties:
                        cburst:
                          description: Committed burst, in units.
                          format: int64
                          minimum: 0.0
                          type: integer
                        cir:
                          description: Committed rate, in units a second. Traffic above it is yellow.
                          format: int64
                          minimum: 0.0
                          type: integer
                        pburst:
                          description: Peak burst, in units.
                          format: int64
                          minimum: 0.0
                          type: integer
                        pir:
                          description: Peak rate, in units a second. Traffic above it is red.
                          format: int64
                          minimum: 0.0
                          type: integer
                      required:
                      - cburst
                      - cir
                      - pburst
                      - pir
                      type: object
                    switchSelector:
                      description: Selects the switches that get these rates, in place of switches.
                      properties:
                        matchExpressions:
                          description: Further conditions on labels.
                          items:
                            description: A condition on one label.
                            properties:
                              key:
                                description: The label's name.
                                type: string
                              operator:
                                description: How the label is compared with the values.
                                enum:
                                - In
                                - NotIn
                                - Exists
                                - DoesNotExist
                                type: string
                              values:
                                description: The values for In and NotIn.
                                items:
                                  nullable: true
                                  type: string
                                type: array
                            required:
                            - key
                            - operator
                            type: object
                          type: array
                        matchLabels:
                          additionalProperties:
                            nullable: true
                            type: string
                          description: Labels that a switch must have, with these values.
                          type: object
                      type: object
                    switches:
                      description: 'The switches that get these rates. Default: wherever the program runs.'
                      items:
                        type: string
                      type: array
                  required:
                  - meter
                  - rates
                  type: object
                type: array
              multicastGroups:
                description: Multicast groups, under the program's own numbers.
                items:
                  description: The ports to which one value of mcast_grp sends.
                  properties:
                    id:
                      description: The program's number for the group, from 1 to 65535.
                      format: int64
                      minimum: 0.0
                      type: integer
                    replicas:
                      description: One copy is made for each.
                      items:
                        description: One copy of a packet.
                        properties:
                          instance:
                            default: 0
                            description: 'The copy''s egress_rid. Default: 0.'
                            format: int64
                            maximum: 65535.0
                            minimum: 0.0
                            type: integer
                          port:
                            description: The port that the copy goes to.
                            format: int64
                            maximum: 65535.0
                            minimum: 0.0
                            type: integer
                        required:
                        - port
                        type: object
                      type: array
                    switchSelector:
                      description: Selects the switches that get this group, in place of switches.
                      properties:
                        matchExpressions:
                          description: Further conditions on labels.
                          items:
                            description: A condition on one label.
                            properties:
                              key:
                                description: The label's name.
                                type: string
                              operator:
                                description: How the label is compared with the values.
                                enum:
                                - In
                                - NotIn
                                - Exists
                                - DoesNotExist
                                type: string
                              values:
                                description: The values for In and NotIn.
                                items:
                                  nullable: true
                                  type: string
                                type: array
                            required:
                            - key
                            - operator
                            type: object
                          type: array
                        matchLabels:
                          additionalProperties:
                            nullable: true
                            type: string
                          description: Labels that a switch must have, with these values.
                          type: object
                      type: object
                    switches:
                      description: 'The switches that get this group. Default: wherever the program runs.'
                      items:
                        type: string
                      type: array
                  required:
                  - id
                  type: object
                type: array
              outputs:
                description: Metadata fields that a wire may read after the program has run, written like inputs.
                items:
                  x-kubernetes-preserve-unknown-fields: true
                type: array
              source:
                description: 'The program''s code: exactly one of inline, files, configMapRef, url, sourceRef and compiled.'
                properties:
                  compiled:
                    description: The output of p4c's bmv2 back end.
                    properties:
                      bmv2Json:
                        description: The bmv2 JSON.
                        type: string
                      p4info:
                        description: The P4Info, in protobuf text format.
                        type: string
                    required:
                    - bmv2Json
                    - p4info
                    type: object
                  configMapRef:
                    description: A ConfigMap in the same namespace, whose keys are the program's files.
                    properties:
                      key:
                        description: The key of the file to compile; the same as main.
                        type: string
                      name:
                        description: The ConfigMap's name.
                        type: string
                    required:
                    - name
                    type: object
                  defines:
                    description: 'Preprocessor macros: a mapping of names to values, or a list of NAME or NAME=VALUE.'
                    x-kubernetes-preserve-unknown-fields: true
                  files:
                    additionalProperties:
                      nullable: true
                      type: string
                    description: 'The program''s files, by relative path. An #include reaches only these.'
                    type: object
                  inline:
                    description: The whole program, as P4_16 text for v1model.
                    type: string
                  main:
                    description: 'The file to compile. Default: main.p4, or else the only top-level .p4 file.'
                    type: string
                  path:
                    description: The program's folder, or its main file, within a sourceRef or an archive.
                    nullable: true
                    type: string
                  sha256:
                    description: The SHA-256 digest of what the url serves, in hexadecimal.
                    type: string
                  sourceRef:
                    description: A Flux source in the same namespace, whose artefact holds the program.
                    properties:
                      apiVersion:
                        description: 'The source''s API version. Default: source.toolkit.fluxcd.io/v1.'
                        type: string
                      kind:
                        default: GitRepository
                        description: 'The source''s kind. Default: GitRepository.'
                        enum:
                        - GitRepository
                        - OCIRepository
                        - Bucket
                        type: string
                      name:
                        description: The source's name.
                        type: string
                      namespace:
                        description: The source's namespace. If given, it must be the program's own.
                        type: string
                    required:
                    - name
                    type: object
                  url:
                    description: A .p4 file or a .tar.gz archive, on a host that the operator allows. Needs sha256.
                    type: string
                type: object
              state:
                description: What happens to the program's registers when a switch changes pipeline.
                properties:
                  allowLoss:
                    description: Allow a change of pipeline that resets the registers, as on a switch with no cpuPort.
                    type: boolean
                  hold:
                    description: 'Hold the program''s packets while its registers move, so that no update is lost. Default: true.'
                    type: boolean
                type: object
              strategy:
                description: 'How a change of source or entries proves itself on live traffic. Left out: it takes over in one commit.'
                properties:
                  analysis:
                    description: What each step is judged on. A failure rolls the version back.
                    properties:
                      checks:
                        description: Every check must pass.
                        items:
                          description: One of metric, counter and prometheus, and its bounds.
                          properties:
                            counter:
                              description: Packets counted by one of the new version's own counters.
                              properties:
                                index:
                                  description: 'The cell. Default: the sum of all.'
                                  format: int64
                                  minimum: 0.0
                                  type: integer
                                name:
                                  description: The counter. Any unique suffix of its name will do.
                                  type: string
                              required:
                              - name
                              type: object
                            max:
                              description: The highest value that passes, such as 0.01 or 1%.
                              x-kubernetes-preserve-unknown-fields: true
                            metric:
                              description: 'DropRate: the share of packets that the new version drops, less the stable version''s. Mismatches: shadowed packets whose outputs differed.'
                              enum:
                              - DropRate
                              - Mismatches
                              type: string
                            min:
                              description: The lowest value that passes.
                              x-kubernetes-preserve-unknown-fields: true
                            prometheus:
                              description: A query that gives one number.
                              properties:
                                address:
                                  description: The server's URL, on a host that the operator allows.
                                  type: string
                                query:
                                  description: The expression, in PromQL.
                                  type: string
                              required:
                              - address
                              - query
                              type: object
                          type: object
                        type: array
                      minPackets:
                        description: A step in which the new version saw fewer packets is inconclusive, and goes on.
                        format: int64
                        minimum: 0.0
                        type: integer
                    required:
                    - minPackets
                    type: object
                  canary:
                    description: Gives the new version a rising share of the traffic.
                    properties:
                      splitBy:
                        description: Flow (the default) keeps each flow on one version; Packet chooses at random.
                        enum:
                        - Flow
                        - Packet
                        type: string
                      steps:
                        description: The steps, in order. After the last, the new version takes all traffic.
                        items:
                          description: 'One share of the traffic: a weight or a match.'
                          properties:
                            match:
                              description: The packets that meet the new version, in place of a weight.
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
                            pause:
                              description: 'How long it lasts. Left out: until the version is promoted.'
                              type: string
                            weight:
                              description: The percentage of traffic that meets the new version, such as 10 or 0.5%.
                              x-kubernetes-preserve-unknown-fields: true
                          type: object
                        type: array
                    type: object
                  shadow:
                    description: Runs a sample of packets through both versions. Only the stable version's output leaves.
                    properties:
                      compare:
                        description: 'Where outputs are compared. Default: PerSwitch.'
                        enum:
                        - PerSwitch
                        - EndToEnd
                        type: string
                      ignore:
                        description: Header fields that may differ, by any suffix of their names.
                        items:
                          type: string
                        type: array
                      pause:
                        description: 'How long it lasts. Left out: until the version is promoted.'
                        type: string
                      sample:
                        description: 'The percentage of packets that run through both versions. Default: 100%.'
                        x-kubernetes-preserve-unknown-fields: true
                    type: object
                  standby:
                    description: Keeps the previous version linked, so that going back to it only flips classifiers.
                    properties:
                      checkpointInterval:
                        description: 'The time between checkpoints of its registers. Left out: on demand only.'
                        type: string
                    type: object
                type: object
              tests:
                description: Run in order on one fresh switch, alone and then in each pipeline that links the program. A failure blocks the rollout.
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
            required:
            - source
            type: object
          status:
            default:
              observedGeneration: -1
            description: The state of the program.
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
              digest:
                description: The digest of the compiled program.
                type: string
              entries:
                description: The number of entries in the spec.
                format: int64
                minimum: 0.0
                type: integer
              handledRequests:
                additionalProperties:
                  nullable: true
                  type: string
                description: The last value of each p4weave.dev annotation that asked for something and was acted on.
                type: object
              lastHandledReconcileAt:
                description: The last value of the annotation reconcile.fluxcd.io/requestedAt that was acted on.
                nullable: true
                type: string
              observedGeneration:
                default: -1
                description: The generation of the spec that this status describes; -1 until the operator has seen it.
                format: int64
                type: integer
              secondVersion:
                description: 'The role of a second version that is linked beside the one in charge: Shadow, Canary or Standby.'
                type: string
            type: object
        required:
        - spec
        title: P4Program
        type: object
    served: true
    storage: true
    subresources:
      status: {}
