"""Renders the chart with Helm's own engine, and checks the result against current schemas.

Usage: chart.py VALUES_JSON. It prints the manifests, or fails with the cause.
"""

import json
import sys
from pathlib import Path

import helm_python
import kubernetes_validate
import yaml

CHART = Path(__file__).resolve().parents[2] / "charts" / "p4weave"

values = json.loads(sys.argv[1])
chart = helm_python.Chart.load(str(CHART))
chart.validate_schema(values)
rendered = chart.render(values, name="p4weave", namespace="p4weave-system")
for _, text in sorted(rendered.items()):
    text = text.strip().removeprefix("---\n")
    for manifest in filter(None, yaml.safe_load_all(text)):
        # Kubernetes has no schema for another project's kinds.
        if not manifest["apiVersion"].startswith("monitoring.coreos.com/"):
            kubernetes_validate.validate(
                manifest, kubernetes_validate.latest_version(), strict=True
            )
    if text:
        print(f"---\n{text}")
