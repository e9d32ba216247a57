"""The contract's models as JSON Schema."""

from typing import Any

from pydantic import BaseModel, Field
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from stopline.contract.dead_letters import DeadLetter
from stopline.contract.events import Event
from stopline.contract.fields import Incoming
from stopline.contract.limits import MAX_EVENTS_IN_BATCH
from stopline.contract.policies import Policy
from stopline.contract.policy_fields import MODEL_PARAMETERS, OTHER_MODEL_NAMES
from stopline.contract.policy_spellings import DURATIONS, RATES, RISKS
from stopline.contract.status import CampaignStatus, Status, Verdict

Json = dict[str, Any]


class PolicyFile(Incoming):
    """A policy file, once its TOML is read. The first entry that matches a component wins."""

    policy: list[Policy] = Field(min_length=1)


_STANDALONE: dict[str, type[BaseModel]] = {
    "event": Event,
    "policy-file": PolicyFile,
    "status": Status,
    "verdict": Verdict,
    "campaign": CampaignStatus,
    "dead-letter": DeadLetter,
}


class _WithoutFieldTitles(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def ref(model: type[BaseModel]) -> Json:
    return {"$ref": f"#/components/schemas/{model.__name__}"}


def event_or_array() -> Json:
    return {"oneOf": [ref(Event), {"type": "array", "items": ref(Event), "maxItems": MAX_EVENTS_IN_BATCH}]}


def definitions(*models: type[BaseModel], under: str = "#/components/schemas/") -> Json:
    """The models and all that they refer to, by name."""
    _, schema = models_json_schema(
        [(model, "validation") for model in models],
        ref_template=under + "{model}",
        schema_generator=_WithoutFieldTitles,
    )
    found: Json = schema["$defs"]
    if "Policy" in found:
        _describe_what_validators_do(found["Policy"])
    return found


def standalone_schemas() -> dict[str, Json]:
    schemas = {}
    for name, model in _STANDALONE.items():
        others = definitions(model, under="#/$defs/")
        own = {"$schema": GenerateJsonSchema.schema_dialect, **others.pop(model.__name__)}
        schemas[f"{name}.schema.json"] = own | ({"$defs": others} if others else {})
    return schemas


def _describe_what_validators_do(policy: Json) -> None:
    del policy["required"]
    policy["anyOf"] = [{"required": [name]} for name in ("test", "objective", "mtbf")]
    fields = policy["properties"]
    fields["model"]["enum"] = ["auto", *MODEL_PARAMETERS, *OTHER_MODEL_NAMES]
    fields["mtbf"] = {"type": "number", "exclusiveMinimum": 0, "description": "Another way to write 1 / `objective`."}
    fields["confidence"] = {
        "type": "number",
        "minimum": 0.5,
        "exclusiveMaximum": 1,
        "description": "Another way to write 1 − `beta`.",
    }
    for names, text in (
        ((*DURATIONS, "mtbf"), {"examples": ["90 minutes"]}),
        (RATES, {"pattern": "%|/| per ", "examples": ["2/day", "1.5%"]}),
        ((*RISKS, "confidence"), {"pattern": "%"}),
    ):
        for name in names:
            _also_takes(fields[name], {"type": "string", **text})


def _also_takes(field: Json, form: Json) -> None:
    if "anyOf" not in field:
        field["anyOf"] = [{key: field.pop(key) for key in list(field) if key not in ("default", "description")}]
    field["anyOf"].append(form)
