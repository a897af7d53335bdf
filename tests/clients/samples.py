"""Prints random P4Runtime messages, built from finsy's descriptors, as text and on the wire."""

import json
import random

from finsy.proto import p4i, p4r
from google.protobuf import text_format
from google.protobuf.descriptor import FieldDescriptor as Field

ROOTS = [
    p4i.P4Info,
    p4r.WriteRequest,
    p4r.Error,
    p4r.ReadRequest,
    p4r.ReadResponse,
    p4r.SetForwardingPipelineConfigRequest,
    p4r.GetForwardingPipelineConfigRequest,
    p4r.GetForwardingPipelineConfigResponse,
    p4r.CapabilitiesRequest,
    p4r.CapabilitiesResponse,
    p4r.StreamMessageRequest,
    p4r.StreamMessageResponse,
]

# What P4Runtime has gained since 1.4, which is the version that p4weave declares.
NEWER = {
    "p4.config.v1.ActionProfile.weights_disallowed",
    "p4.v1.ActionProfileActionSet.action_selection_mode",
    "p4.v1.ActionProfileActionSet.size_semantics",
    "p4.v1.CapabilitiesRequest.device_id",
    "p4.v1.CapabilitiesResponse.experimental",
    "p4.v1.Replica.backup_replicas",
}

SCALARS = {
    Field.TYPE_BOOL: True,
    Field.TYPE_BYTES: b"\x00\xff",
    Field.TYPE_STRING: "text",
    Field.TYPE_INT32: -(2**31),
    Field.TYPE_INT64: -(2**63),
    Field.TYPE_UINT32: 2**32 - 1,
    Field.TYPE_UINT64: 2**64 - 1,
}


def fill(message, depth):
    """Sets every field, and one of each oneof."""
    message.SetInParent()
    known = [it for it in message.DESCRIPTOR.fields if it.full_name not in NEWER]
    random.shuffle(known)
    for field in known:
        oneof = field.containing_oneof
        if oneof and message.WhichOneof(oneof.name):
            continue
        place = getattr(message, field.name)
        if field.message_type is None:
            values = field.enum_type.values if field.enum_type else None
            value = random.choice(values).number if values else SCALARS[field.type]
            if field.is_repeated:
                place.append(value)
            else:
                setattr(message, field.name, value)
        elif depth > 0 and field.message_type.GetOptions().map_entry:
            fill(place["key"], depth - 1)
        elif depth > 0:
            fill(place.add() if field.is_repeated else place, depth - 1)


random.seed(1)
for root in ROOTS:
    for _ in range(80):
        sample = root()
        fill(sample, 9)
        text, wire = (
            text_format.MessageToString(sample),
            sample.SerializeToString().hex(),
        )
        print(json.dumps([root.DESCRIPTOR.name, text, wire]))
