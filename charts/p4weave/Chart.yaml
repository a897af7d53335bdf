apiVersion: v2
name: p4weave
description: Shares a fleet of P4 switches among tenants, through Git
type: application
version: 0.1.0
appVersion: 0.1.0
keywords: [p4, p4runtime, gitops, networking]
