"""What a journey has been told so far, which tells a name from a code where they look alike."""

from enum import Enum, auto
from typing import NamedTuple

from flows._ports import Factor


class Mode(Enum):
    TREE_LEADS = auto()
    """The gateway shows whichever step comes."""
    WE_STEER = auto()
    """Among the tree contract's steps, where the gateway picks the branch and can go back."""


class Progress(NamedTuple):
    name_prompt: str | None = None
    password_mark: str | None = None
    code_prompt: str | None = None
    has_sent_metadata: bool = False
    has_sent_print: bool = False
    has_tried_factor: bool = False
    mode: Mode = Mode.TREE_LEADS
    branch: Factor | None = None
    """The option of the factor choice that the gateway is steering through."""
    is_side_journey: bool = False
    is_resumed: bool = False
    is_between_logins: bool = False
    """The last answer was a choice or the like, so a name or a password that follows is no refusal."""

    @property
    def is_steered(self) -> bool:
        return self.mode is Mode.WE_STEER

    def steering(self, branch: Factor | None) -> "Progress":
        return self._replace(mode=Mode.WE_STEER, branch=branch)
