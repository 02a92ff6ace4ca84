"""What all tables of keys have in common: their rules, their basic types, and the words for a wrong value."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from benders_nz.text import quoted


class Keys(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is not a number. Give one.")
    return value


NOT_A_FLAG = BeforeValidator(_not_a_flag)
Text = Annotated[str, Field(min_length=1, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$")]


def value_complaint(error: Mapping[str, Any]) -> str:
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    wanted = error["msg"].replace("Input should", "It should").replace("tuple", "list, in [brackets]")
    return f"{quoted(error['input'])} will not do. {wanted.partition(', unable')[0]}."
