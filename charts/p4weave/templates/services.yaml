apiVersion: v1
kind: Service
metadata:
  name: {{ include "p4weave.name" . }}-metrics
  {{- include "p4weave.metadata" . | nindent 2 }}
spec:
  selector:
    {{- include "p4weave.selector" . | nindent 4 }}
  ports:
  - {name: metrics, port: 8080, targetPort: metrics}
{{- if .Values.gateway.enabled }}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ include "p4weave.name" . }}-gateway
  {{- include "p4weave.metadata" . | nindent 2 }}
spec:
  type: {{ .Values.gateway.service.type }}
  selector:
    {{- include "p4weave.selector" . | nindent 4 }}
    p4weave.dev/leader: "true"
  ports:
  - {name: p4runtime, port: {{ .Values.gateway.service.port }}, targetPort: gateway}
{{- end }}
