"""What all parts of the site file share."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A part of the site file: immutable, with finite numbers and no unknown keys.

    Validators raise `ValueError` with the problem and its remedy; the loader adds file and key.
    The validation context holds `folder`, against which relative paths are resolved.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True
    )
