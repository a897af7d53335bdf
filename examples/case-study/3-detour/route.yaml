# The flow goes on from s2 to s3. In the demo s3 refuses this, and it is rolled back.
apiVersion: p4weave.dev/v1alpha1
kind: FlowRoute
metadata: {name: requests}
spec:
  fabric: {name: lab}
  priority: 100
  match: {ingressPort: 1, dstIP: 10.0.2.0/24, protocol: UDP, dstPort: 34952}
  path:
  - {switch: s1, programs: [monitor, telemetry]}
  - {switch: s2, programs: [telemetry, coordinator]}
  - {switch: s3, programs: [telemetry, monitor], egressPort: 1}
