# Requests are watched at s1, and leave at s3.
apiVersion: p4weave.dev/v1alpha1
kind: FlowRoute
metadata: {name: requests}
spec:
  fabric: {name: lab}
  priority: 100
  match: {ingressPort: 1, dstIP: 10.0.2.0/24, protocol: UDP, dstPort: 34952}
  path:
  - {switch: s1, programs: [monitor, telemetry]}
  - {switch: s3, programs: [telemetry], egressPort: 1}
