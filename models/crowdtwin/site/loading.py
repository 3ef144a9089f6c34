"""Reading a site file."""

from os import PathLike
from pathlib import Path
from typing import TypeVar

import yaml
from pydantic import ValidationError

from crowdtwin.errors import InputError
from crowdtwin.site.section import Section

S = TypeVar("S", bound=Section)


def load_section(kind: type[S], path: str | PathLike[str]) -> S:
    """The YAML file at `path` as a `kind`, named after the file unless it names itself."""
    file = Path(path)
    content = {"name": file.stem} | yaml.safe_load(file.read_bytes())
    try:
        return kind.model_validate(content, context={"folder": file.parent})
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise InputError(first["msg"], file=file, place=place) from None
