{{- define "p4weave.name" -}}
{{- if contains "p4weave" .Release.Name }}{{ .Release.Name }}{{ else }}{{ .Release.Name }}-p4weave{{ end }}
{{- end }}

{{- define "p4weave.image" -}}
{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}
{{- end }}

{{- /* The NetworkPolicy of a managed switch admits pods by the first two of these. */ -}}
{{- define "p4weave.selector" -}}
app.kubernetes.io/name: p4weave
app.kubernetes.io/component: operator
app.kubernetes.io/instance: {{ .Release.Name }}
{{- end }}

{{- define "p4weave.metadata" -}}
namespace: {{ .Release.Namespace }}
labels:
  {{- include "p4weave.selector" . | nindent 2 }}
{{- end }}

{{- define "p4weave.subjects" -}}
subjects:
- {kind: ServiceAccount, name: {{ include "p4weave.name" . }}, namespace: {{ .Release.Namespace }}}
{{- end }}
