---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: fabricrevisions.p4weave.dev
spec:
  group: p4weave.dev
  names:
    categories:
    - p4weave
    kind: FabricRevision
    plural: fabricrevisions
    shortNames:
    - frev
    singular: fabricrevision
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.fabric
      name: Fabric
      type: string
    - jsonPath: .spec.revision
      name: Revision
      type: integer
    - jsonPath: .spec.part
      name: Part
      type: integer
    - jsonPath: .status.phase
      name: Phase
      type: string
    - jsonPath: .spec.summary
      name: Summary
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: The operator's record of one plan, from which any replica can finish or undo it.
        properties:
          spec:
            description: One part of a revision's payload. It never changes once written.
            properties:
              digest:
                description: The SHA-256 digest of the whole payload, in hexadecimal.
                type: string
              fabric:
                description: The Fabric, in the same namespace, that the revision belongs to.
                type: string
              format:
                description: The version of the payload's format.
                format: int64
                minimum: 0.0
                type: integer
              part:
                description: Which part of the payload this object holds, from 0.
                format: int64
                minimum: 0.0
                type: integer
              parts:
                description: How many parts the payload has.
                format: int64
                minimum: 0.0
                type: integer
              payload:
                description: This part of the compressed payload, in base64. Its content is private to the operator.
                nullable: true
                type: string
              revision:
                description: The revision's number. Numbers only rise.
                format: int64
                minimum: 0.0
                type: integer
              summary:
                description: What the revision changes, for people.
                nullable: true
                type: string
            required:
            - digest
            - fabric
            - format
            - part
            - parts
            - payload
            - revision
            type: object
          status:
            description: How far the revision has come.
            properties:
              message:
                description: Why it failed, if it did.
                nullable: true
                type: string
              phase:
                description: The step that the revision is at, or how it ended.
                nullable: true
                type: string
              progress:
                description: The operator's record of progress. Its content is private to the operator.
                nullable: true
                type: string
            type: object
        required:
        - spec
        title: FabricRevision
        type: object
    served: true
    storage: true
    subresources:
      status: {}
