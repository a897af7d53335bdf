---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: flowroutes.p4weave.dev
spec:
  group: p4weave.dev
  names:
    categories:
    - p4weave
    kind: FlowRoute
    plural: flowroutes
    shortNames:
    - fr
    singular: flowroute
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.fabric.name
      name: Fabric
      type: string
    - jsonPath: .spec.priority
      name: Priority
      type: integer
    - jsonPath: .status.path
      name: Path
      type: string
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
        description: Steers the packets that it matches along a path of switches and programs.
        properties:
          spec:
            description: Which packets, and which way.
            properties:
              fabric:
                description: The Fabric that carries the flow.
                properties:
                  name:
                    description: The Fabric's name.
                    type: string
                  namespace:
                    description: 'Its namespace. Default: the route''s own.'
                    type: string
                required:
                - name
                type: object
              match:
                default: {}
                description: 'The packets of the flow, as they enter the first hop. Left out: all of them.'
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
              path:
                description: The switches in order. The flow enters at the first; links give the ports between them.
                items:
                  description: One switch on a path.
                  properties:
                    chain:
                      description: A chain of the switch's Composition, in place of programs.
                      type: string
                    egressPort:
                      description: 'The port to leave by. On the last hop, left out: the programs decide. On others it chooses among several links to the next switch.'
                      format: int64
                      maximum: 65535.0
                      minimum: 0.0
                      type: integer
                    programs:
                      description: Linked programs to run here, in any order, or none.
                      items:
                        type: string
                      type: array
                    switch:
                      description: The Switch's name.
                      type: string
                  required:
                  - switch
                  type: object
                type: array
              priority:
                default: 0
                description: 'Among routes that match a packet, the highest wins. Default: 0.'
                format: int32
                type: integer
            required:
            - fabric
            - path
            type: object
          status:
            default:
              observedGeneration: -1
            description: The state of the route.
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
              lastHandledReconcileAt:
                description: The last value of the annotation reconcile.fluxcd.io/requestedAt that was acted on.
                nullable: true
                type: string
              observedGeneration:
                default: -1
                description: The generation of the spec that this status describes; -1 until the operator has seen it.
                format: int64
                type: integer
              path:
                description: The path in short, such as s1[monitor] > s3.
                nullable: true
                type: string
            type: object
        required:
        - spec
        title: FlowRoute
        type: object
    served: true
    storage: true
    subresources:
      status: {}
