"""Everything in schemas/, made from the contract's models: python -m tools.schemas"""

import json
from pathlib import Path

from tools.schemas.asyncapi import asyncapi
from tools.schemas.models import standalone_schemas
from tools.schemas.openapi import openapi

FOLDER = Path(__file__).resolve().parents[2] / "schemas"


def documents() -> dict[str, str]:
    """Each file's name and text."""
    made = {**standalone_schemas(), "openapi.json": openapi(), "asyncapi.json": asyncapi()}
    return {name: json.dumps(document, indent=2, ensure_ascii=False) + "\n" for name, document in made.items()}
