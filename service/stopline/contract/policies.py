"""A policy: the question a run must answer, and the risks it may take.

As JSON and TOML have it, a policy is flat: the common fields, and those of every test in `rules`.
"""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, create_model, model_serializer, model_validator

from stopline.contract.policy_fields import CommonFields
from stopline.contract.policy_spellings import in_plain_fields
from stopline.rules import RULES
from stopline.rules.rule import Rule


def known_tests() -> list[str]:
    return list(RULES)


def _fields_of_the_tests() -> dict[str, Any]:
    """All optional, since each belongs to some tests only. Tests that share a name must give it the same type."""
    types: dict[str, Any] = {}
    users: dict[str, dict[str | None, list[str]]] = {}
    for rule in RULES.values():
        for name, field in rule.model_fields.items():
            if name not in CommonFields.model_fields:
                types.setdefault(name, Annotated[field.annotation, *field.metadata, Field()])
                users.setdefault(name, {}).setdefault(field.description, []).append(rule.name)
    return {
        name: (kind | None, Field(None, description=" ".join(f"{', '.join(v)}: {k}" for k, v in users[name].items())))
        for name, kind in types.items()
    }


_TEST_FIELDS = _fields_of_the_tests()

if TYPE_CHECKING:
    _EveryField = CommonFields
else:
    _test = Literal[tuple(RULES)], Field(description="May be left out where `objective` makes it `growth`.")
    _EveryField = create_model("EveryField", __base__=CommonFields, test=_test, **_TEST_FIELDS)


class Policy(_EveryField):
    """The test that a run is put to. Each test takes its own fields and refuses the others'."""

    @model_validator(mode="before")
    @classmethod
    def _read_shorthands(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        named = RULES.get(str(given.get("test")))
        if named and given.get("mtbf") is not None and "objective" not in named.model_fields:
            raise ValueError(f"field 'mtbf' does not belong to the {named.name} test")
        given = in_plain_fields(given)
        for rule in RULES.values():
            if any(name in given for name in rule.implied_by):
                given.setdefault("test", rule.name)
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        own, given = RULES[self.test].model_fields, vars(self)
        for name in _TEST_FIELDS:
            if given[name] is not None and name not in own:
                raise ValueError(f"field {name!r} does not belong to the {self.test} test")
        for name, field in own.items():
            if given[name] is None and field.is_required():
                raise ValueError(f"the {self.test} test needs {name!r}")
        rule = self.rule()
        rule.complete()
        given.update(vars(rule))
        return self

    @model_serializer(mode="wrap")
    def _leave_out_unset(self, serialize: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        # A return annotation would replace the model's JSON Schema.
        return {name: value for name, value in serialize(self).items() if value is not None}

    def rule(self) -> Rule:
        """The policy's test, with its fields."""
        return RULES[self.test].model_construct(**{name: each for name, each in vars(self).items() if each is not None})
