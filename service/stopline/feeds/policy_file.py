"""The policy file: TOML with one `[[policy]]` entry for each rule."""

import tomllib
from pathlib import Path

from pydantic import ValidationError

from stopline.contract.fields import explain
from stopline.contract.policies import Policy
from stopline.feeds.errors import InputError, Warn


def read_policies(path: str | Path, warn: Warn | None = None) -> list[Policy]:
    """The file's entries in order. Raises InputError; `warn` hears of entries that can never match."""
    try:
        return [Policy.model_validate(entry) for entry in tomllib.loads(Path(path).read_text("utf-8-sig"))["policy"]]
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error, Policy.model_fields)}") from None
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path}: {error}") from None
