"""What the readers tell the user besides errors."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Note:
    """Something that was left out or assumed. A warning may bear on the advice."""

    level: Literal["info", "warning"]
    text: str
