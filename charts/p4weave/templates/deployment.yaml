apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "p4weave.name" . }}
  {{- include "p4weave.metadata" . | nindent 2 }}
spec:
  replicas: {{ .Values.replicas }}
  selector:
    matchLabels:
      {{- include "p4weave.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "p4weave.selector" . | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations: {{ toJson . }}
      {{- end }}
    spec:
      serviceAccountName: {{ include "p4weave.name" . }}
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      {{- range $field := list "imagePullSecrets" "nodeSelector" "tolerations" }}
      {{- with get $.Values $field }}
      {{ $field }}: {{ toJson . }}
      {{- end }}
      {{- end }}
      topologySpreadConstraints:
      - maxSkew: 1
        topologyKey: kubernetes.io/hostname
        whenUnsatisfiable: ScheduleAnyway
        labelSelector:
          matchLabels:
            {{- include "p4weave.selector" . | nindent 12 }}
      containers:
      - name: operator
        image: {{ include "p4weave.image" . | quote }}
        imagePullPolicy: {{ .Values.image.pullPolicy }}
        command: [p4weave, operator]
        args:
        - --metrics-listen=0.0.0.0:8080
        - --image={{ include "p4weave.image" . }}
        - --bmv2-image={{ .Values.switches.bmv2Image }}
        {{- with .Values.switches.tofinoImage }}
        - --tofino-image={{ . }}
        {{- end }}
        {{- with .Values.shard }}
        - --shard={{ . }}
        {{- end }}
        {{- range $key, $flag := dict "sources" "source" "flux" "flux" "metrics" "metrics" }}
        {{- range get $.Values.allowedHosts $key }}
        - {{ printf "--%s-host=%s" $flag . | quote }}
        {{- end }}
        {{- end }}
        {{- if .Values.gateway.enabled }}
        - --gateway-listen=0.0.0.0:9559
        - --gateway-tls-cert=/etc/p4weave/gateway/tls.crt
        - --gateway-tls-key=/etc/p4weave/gateway/tls.key
        {{- if .Values.gateway.clientCertificates }}
        - --gateway-tls-client-ca=/etc/p4weave/gateway/ca.crt
        {{- end }}
        {{- end }}
        {{- if .Values.logJson }}
        - --log-json
        {{- end }}
        {{- range .Values.extraArgs }}
        - {{ quote . }}
        {{- end }}
        env:
        - name: POD_NAMESPACE
          valueFrom: {fieldRef: {fieldPath: metadata.namespace}}
        {{- if .Values.gateway.enabled }}
        - name: POD_NAME
          valueFrom: {fieldRef: {fieldPath: metadata.name}}
        {{- end }}
        - name: RUST_LOG
          value: warn,p4weave={{ .Values.logLevel }},kube_client=off,kube_runtime=off
        {{- with $secret := .Values.alerts.secret }}
        {{- range list "webhook" "slack" }}
        - name: P4WEAVE_ALERT_{{ upper . }}
          valueFrom: {secretKeyRef: {name: {{ quote $secret }}, key: {{ . }}, optional: true}}
        {{- end }}
        {{- end }}
        ports:
        - {name: metrics, containerPort: 8080}
        {{- if .Values.gateway.enabled }}
        - {name: gateway, containerPort: 9559}
        {{- end }}
        livenessProbe:
          httpGet: {path: /healthz, port: metrics}
          timeoutSeconds: 5
        readinessProbe:
          httpGet: {path: /readyz, port: metrics}
          timeoutSeconds: 5
        resources: {{ toJson .Values.resources }}
        securityContext:
          allowPrivilegeEscalation: false
          readOnlyRootFilesystem: true
          capabilities: {drop: [ALL]}
        {{- if .Values.gateway.enabled }}
        volumeMounts:
        - {name: gateway, mountPath: /etc/p4weave/gateway, readOnly: true}
      volumes:
      - name: gateway
        secret: {secretName: {{ required "gateway.tlsSecret must name a Secret" .Values.gateway.tlsSecret | quote }}}
      {{- end }}
