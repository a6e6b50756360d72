"""Nodes that collect a device's profile, compare it with the saved ones, and save it."""

import json

from gateway.documents import values_in
from gateway.sandbox._calls import json_object
from gateway.sandbox.journeys import callbacks as cb
from gateway.sandbox.journeys._visit import NodeError, Result, Visit, decided, node_type

_PROFILE = "forgeRock.device.profile"


@node_type(
    "DeviceProfileCollectorNode", deviceMetadata=True, deviceLocation=False, maximumSize="3", message={}
)
def _collector(visit: Visit) -> Result:
    if not (text := visit.answer("devicePrint")):
        outputs = {"metadata": visit.setting("deviceMetadata"), "location": visit.setting("deviceLocation")}
        outputs["message"] = visit.text("message")
        return [cb.Callback("devicePrint", "DeviceProfileCallback", outputs, {"": ""})]
    if len(text.encode(errors="replace")) > float(visit.setting("maximumSize")) * 1024:
        raise NodeError(f"{visit.node.name}: the profile is larger than {visit.setting('maximumSize')} KB")
    profile = json_object(text) or {}
    if not isinstance(profile.get("identifier"), str) or not profile["identifier"]:
        raise NodeError(f"{visit.node.name}: the profile is not a JSON object with an identifier")
    visit.shared[_PROFILE] = text
    return "outcome"


@node_type(
    "DeviceMatchNode",
    ("true", "false", "unknownDevice"),
    acceptableVariance=0,
    expiration=30,
    useScript=False,
    script="[Empty]",
)
def _match(visit: Visit) -> Result:
    profile = json_object(visit.shared.get(_PROFILE, "")) or {}
    if not isinstance(profile.get("metadata"), dict):
        raise NodeError(f"{visit.node.name}: the profile has no metadata")
    saved = [json_object(each) or {"identifier": each} for each in visit.account.device_prints]
    known = next((each for each in saved[::-1] if each.get("identifier") == profile["identifier"]), None)
    if known is None:
        visit.checked("trustedDevice", False)
        return "unknownDevice"
    age = visit.now - known.get("lastSelectedDate", visit.now * 1000) / 1000
    # A device in a users file may be given by its identifier alone.
    ours, theirs = (
        _leaves(each) for each in (known.get("metadata", profile["metadata"]), profile["metadata"])
    )
    differences = sum(ours.get(path) != theirs.get(path) for path in ours.keys() | theirs.keys())
    is_match = (
        differences <= visit.setting("acceptableVariance") and age <= visit.setting("expiration") * 86400
    )
    return decided(visit.checked("trustedDevice", is_match))


def _leaves(metadata: object) -> dict[object, str]:
    # As text, since a profile from a users file may have text where the browser's has numbers.
    return {path: json.dumps(value).strip('"') for path, value in values_in(metadata)}


@node_type(
    "DeviceSaveNode", maxSavedProfiles=5, saveDeviceMetadata=True, saveDeviceLocation=True, variableName=""
)
def _save(visit: Visit) -> Result:
    profile = json_object(visit.shared.get(_PROFILE, ""))
    if profile is None:
        raise NodeError(f"{visit.node.name}: no profile was collected")
    saved = json.dumps(profile | {"lastSelectedDate": int(visit.now * 1000)})
    visit.account.remember(saved, visit.setting("maxSavedProfiles"))
    visit.enrolled("trustedDevice")
    return "outcome"
