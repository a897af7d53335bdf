---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: compositions.p4weave.dev
spec:
  group: p4weave.dev
  names:
    categories:
    - p4weave
    kind: Composition
    plural: compositions
    shortNames:
    - comp
    singular: composition
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.fabric
      name: Fabric
      type: string
    - jsonPath: .status.switches
      name: Switches
      type: integer
    - jsonPath: .spec.defaultChain
      name: Default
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
        description: What is linked into the selected switches. A switch has at most one.
        properties:
          spec:
            description: The programs to link, and their named orders.
            properties:
              chains:
                additionalProperties:
                  items:
                    x-kubernetes-preserve-unknown-fields: true
                  type: array
                description: 'Named orders. A step is a program; {parallel: [a, b]}, where both read the packet as it came and their edits are combined; or {copy: [a, b]}, where each gets a packet of its own.'
                type: object
              defaultChain:
                description: 'The chain for packets that no FlowRoute claims. Left out: they are dropped.'
                type: string
              fabric:
                description: The Fabric, in the same namespace, whose switches are selected.
                type: string
              optimizations:
                description: Turns optimisations off. None of them changes what a packet does.
                properties:
                  fusion:
                    description: Run consecutive programs in one pass.
                    type: boolean
                  parserSharing:
                    description: Share headers and parser states between programs.
                    type: boolean
                  tableSharing:
                    description: Merge compatible tables.
                    type: boolean
                type: object
              profile:
                description: 'The hardware that the pipeline must fit. Left out: stage use is only reported, unless the switch is a Tofino.'
                properties:
                  headerBits:
                    description: Bits of header containers.
                    format: int64
                    minimum: 0.0
                    type: integer
                  name:
                    description: 'A name for reports. Default: tofino1.'
                    type: string
                  parserRows:
                    description: Rows of the parser's table.
                    format: int64
                    minimum: 0.0
                    type: integer
                  sram:
                    description: The exact-match memory of a stage.
                    properties:
                      blocks:
                        description: The number of blocks.
                        format: int64
                        minimum: 0.0
                        type: integer
                      depth:
                        description: Rows in a block.
                        format: int64
                        minimum: 0.0
                        type: integer
                      width:
                        description: Bits in a row.
                        format: int64
                        minimum: 0.0
                        type: integer
                    required:
                    - blocks
                    - depth
                    - width
                    type: object
                  stages:
                    description: Match-action stages.
                    format: int64
                    minimum: 0.0
                    type: integer
                  tablesPerStage:
                    description: Logical tables in a stage.
                    format: int64
                    minimum: 0.0
                    type: integer
                  tcam:
                    description: The ternary memory of a stage.
                    properties:
                      blocks:
                        description: The number of blocks.
                        format: int64
                        minimum: 0.0
                        type: integer
                      depth:
                        description: Rows in a block.
                        format: int64
                        minimum: 0.0
                        type: integer
                      width:
                        description: Bits in a row.
                        format: int64
                        minimum: 0.0
                        type: integer
                    required:
                    - blocks
                    - depth
                    - width
                    type: object
                type: object
              programs:
                description: The programs to link.
                items:
                  description: A P4Program to link.
                  properties:
                    as:
                      description: 'The unique name used in chains and hops. Default: name.'
                      type: string
                    name:
                      description: The P4Program's name.
                      type: string
                    namespace:
                      description: 'Its namespace: the Fabric''s own (the default) or a tenant''s.'
                      type: string
                    shared:
                      description: Lets every tenant's routes use the program. A tenant may always use its own.
                      type: boolean
                  required:
                  - name
                  type: object
                type: array
              required:
                description: Programs that run first on every tenant's route.
                items:
                  type: string
                type: array
              sharing:
                description: How far compatible tables of different programs are merged.
                properties:
                  factor:
                    description: From 0 to 1. At 1, the default, a shared table has room for all of its programs' entries. At 0 it is only as large as the largest of their tables, and each gets a part in proportion.
                    format: double
                    type: number
                type: object
              switchSelector:
                description: 'The switches that get this pipeline. Left out: every switch of the fabric.'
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
              wires:
                description: Carries an output of one program to an input of a later one.
                items:
                  description: A value handed from one program to another.
                  properties:
                    from:
                      description: An output, as program.name.
                      type: string
                    to:
                      description: An input, as program.name.
                      type: string
                  required:
                  - from
                  - to
                  type: object
                type: array
            required:
            - fabric
            type: object
          status:
            default:
              observedGeneration: -1
            description: The state of the composition, and what linking made of it.
            properties:
              after:
                description: The pipeline's size as linked.
                properties:
                  headerBits:
                    description: Bits of headers.
                    format: int64
                    minimum: 0.0
                    type: integer
                  passes:
                    description: Passes of the longest chain.
                    format: int64
                    minimum: 0.0
                    type: integer
                  stages:
                    description: Estimated match-action stages.
                    format: int64
                    minimum: 0.0
                    type: integer
                  states:
                    description: Parser states.
                    format: int64
                    minimum: 0.0
                    type: integer
                  tables:
                    description: Tables.
                    format: int64
                    minimum: 0.0
                    type: integer
                  transitions:
                    description: Parser transitions.
                    format: int64
                    minimum: 0.0
                    type: integer
                required:
                - headerBits
                - passes
                - stages
                - states
                - tables
                - transitions
                type: object
              before:
                description: The pipeline's size with no optimisation.
                properties:
                  headerBits:
                    description: Bits of headers.
                    format: int64
                    minimum: 0.0
                    type: integer
                  passes:
                    description: Passes of the longest chain.
                    format: int64
                    minimum: 0.0
                    type: integer
                  stages:
                    description: Estimated match-action stages.
                    format: int64
                    minimum: 0.0
                    type: integer
                  states:
                    description: Parser states.
                    format: int64
                    minimum: 0.0
                    type: integer
                  tables:
                    description: Tables.
                    format: int64
                    minimum: 0.0
                    type: integer
                  transitions:
                    description: Parser transitions.
                    format: int64
                    minimum: 0.0
                    type: integer
                required:
                - headerBits
                - passes
                - stages
                - states
                - tables
                - transitions
                type: object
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
              notFused:
                description: Why neighbours in a chain do not run in one pass.
                items:
                  type: string
                type: array
              observedGeneration:
                default: -1
                description: The generation of the spec that this status describes; -1 until the operator has seen it.
                format: int64
                type: integer
              switches:
                description: The number of selected switches.
                format: int64
                minimum: 0.0
                type: integer
            type: object
        required:
        - spec
        title: Composition
        type: object
    served: true
    storage: true
    subresources:
      status: {}
