"""Runs the shipped Argo CD health checks in Lua 5.1, the version that Argo CD embeds.

Usage: argocd.py CONFIG_MAP < OBJECT_JSON. It prints the health that the object's check gives.
"""

import json
import sys
from pathlib import Path

import yaml
from lupa.lua51 import LuaRuntime

checks = yaml.safe_load(Path(sys.argv[1]).read_text())["data"]
resource = json.load(sys.stdin)
lua = LuaRuntime()
lua.globals().obj = lua.table_from(resource, recursive=True)
print(
    lua.execute(
        checks[f"resource.customizations.health.p4weave.dev_{resource['kind']}"]
    ).status
)
