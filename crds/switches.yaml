---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: switches.p4weave.dev
spec:
  group: p4weave.dev
  names:
    categories:
    - p4weave
    kind: Switch
    plural: switches
    shortNames:
    - sw
    singular: switch
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.fabric
      name: Fabric
      type: string
    - jsonPath: .spec.target
      name: Target
      type: string
    - jsonPath: .status.address
      name: Address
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
        description: One P4Runtime device of a Fabric.
        properties:
          spec:
            description: Where the switch is, and what its ports are cabled to.
            properties:
              address:
                description: 'The P4Runtime server, as host:port. Left out: the operator runs the switch as a pod.'
                type: string
              cpuPort:
                description: The switch's own port for packet-in and packet-out. A managed pod always has one.
                format: int64
                maximum: 65535.0
                minimum: 0.0
                type: integer
              deviceId:
                description: 'The P4Runtime device id. Default: 1.'
                format: int64
                minimum: 0.0
                type: integer
              fabric:
                description: The Fabric, in the same namespace, that the switch belongs to.
                type: string
              image:
                description: 'The container image of a managed switch. Default: the operator''s setting for the target.'
                type: string
              podTemplate:
                description: A partial PodTemplateSpec, merged over the pod of a managed switch.
                type: object
                x-kubernetes-preserve-unknown-fields: true
              ports:
                description: Links and attachments. A port with no peer, or not listed, is an edge port.
                items:
                  description: One port and what is at its other end.
                  properties:
                    attach:
                      description: What an edge port of a managed switch is attached to.
                      properties:
                        host:
                          description: A test host, which the operator runs as a pod.
                          properties:
                            gateway:
                              description: The address of its default router.
                              type: string
                            image:
                              description: 'Its container image. Default: the operator''s setting.'
                              type: string
                            ip:
                              description: Its address with the prefix length, such as 10.0.1.1/24.
                              type: string
                            mac:
                              description: 'Its MAC address. Default: one chosen by the kernel.'
                              type: string
                            name:
                              description: The host's name, unique in the fabric.
                              type: string
                          required:
                          - ip
                          - name
                          type: object
                        network:
                          description: A Multus NetworkAttachmentDefinition, as name or namespace/name.
                          type: string
                      type: object
                    peer:
                      description: The other end of a fabric link. Declaring a link at one end is enough.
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
                    port:
                      description: The port's number, from 0 to 510.
                      format: int64
                      maximum: 65535.0
                      minimum: 0.0
                      type: integer
                  required:
                  - port
                  type: object
                type: array
              target:
                default: Bmv2
                description: 'The kind of device. Default: Bmv2.'
                enum:
                - Bmv2
                - Tofino
                - Builtin
                type: string
              tls:
                description: 'Reach the switch over TLS. Left out: plain text.'
                properties:
                  secretRef:
                    description: A Secret with ca.crt, and for mutual TLS tls.crt and tls.key. It may be rotated at any time.
                    properties:
                      name:
                        description: The object's name.
                        type: string
                    required:
                    - name
                    type: object
                  serverName:
                    description: 'The name expected in the switch''s certificate. Default: the host of the address.'
                    type: string
                required:
                - secretRef
                type: object
              tofino:
                description: How pipelines are compiled for, and handed to, a Tofino target.
                properties:
                  agent:
                    description: 'The P4Runtime server, which decides how the device config is packed. Default: Stratum.'
                    enum:
                    - Stratum
                    - BfSwitchd
                    type: string
                  compilerImage:
                    description: The image with the Tofino compiler, which the operator runs as a Job.
                    type: string
                type: object
            required:
            - fabric
            type: object
          status:
            default:
              observedGeneration: -1
            description: The state of the switch.
            properties:
              address:
                description: Where the operator reaches the switch.
                type: string
              composition:
                description: The Composition that selects the switch.
                type: string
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
              pipeline:
                description: The digest of the live pipeline.
                type: string
            type: object
        required:
        - spec
        title: Switch
        type: object
    served: true
    storage: true
    subresources:
      status: {}
