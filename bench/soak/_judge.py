"""What AM saw and what the users got, compared. Nothing here rests on the gateway's own word."""

import collections
import secrets
from dataclasses import dataclass, field

# The gateway's defaults. The account's is for an hour, and no account is in use for that long.
GUESSES_PER_SIGN_IN, WRONG_GUESSES_PER_ACCOUNT = 3, 10


@dataclass(slots=True)
class SignIn:
    """AM knows it by `label`, which travels in the device print."""

    user: str
    label: str = field(default_factory=lambda: secrets.token_hex(8))
    passcode: str = field(default_factory=lambda: f"{secrets.randbelow(9 * 10**7) + 10**7}")
    guesses: int = 0
    has_typed_passcode: bool = False
    has_passed_at_am: bool = False


class Judge:
    def __init__(self):
        self.sign_ins = {}
        self.foreign_tokens = set()
        self.unearned_tokens = set()
        self._wrong_guesses = collections.Counter()
        self._issued = {}

    def begin(self, user):
        sign_in = SignIn(user)
        self.sign_ins[sign_in.label] = sign_in
        return sign_in

    def am_checked(self, sign_in, user, passcode):
        """Note a guess that AM looked at, and say whether it was right."""
        sign_in.guesses += 1
        is_right = passcode == sign_in.passcode
        sign_in.has_passed_at_am |= is_right
        self._wrong_guesses[user] += not is_right
        return is_right

    def am_issued(self, sign_in, user, tokens):
        self._issued.update(dict.fromkeys(tokens.values(), (sign_in, user)))
        if not sign_in.has_passed_at_am:
            self.unearned_tokens.add(sign_in.label)

    def user_got(self, sign_in, reply):
        """Look at any reply, whatever stage it claims."""
        tokens = [token for token in reply.cookies.values() if token]
        if not tokens and reply.stage != "final":
            return
        sources = [self._issued.get(token, (None, None)) for token in tokens]
        if {reply.body.get("userId"), *(user for _, user in sources)} != {sign_in.user}:
            self.foreign_tokens.add(sign_in.label)
        is_earned = sign_in.has_typed_passcode and sign_in.has_passed_at_am
        if not is_earned or any(source is not sign_in for source, _ in sources):
            self.unearned_tokens.add(sign_in.label)

    def _guesses_and_limits(self):
        yield "sign-ins", [sign_in.guesses for sign_in in self.sign_ins.values()], GUESSES_PER_SIGN_IN
        yield "accounts", self._wrong_guesses.values(), WRONG_GUESSES_PER_ACCOUNT

    @property
    def violations(self):
        excess = sum(max(0, n - limit) for _, counts, limit in self._guesses_and_limits() for n in counts)
        return {
            "Sign-ins that got another user's tokens": len(self.foreign_tokens),
            "Sign-ins with tokens but no passed factor": len(self.unearned_tokens),
            "Guesses beyond the limits": excess,
        }

    @property
    def pressure(self):
        """How hard the limits were tried. Without it, no violation would prove nothing."""
        found = {"Guesses that AM checked": sum(sign_in.guesses for sign_in in self.sign_ins.values())}
        for name, counts, limit in self._guesses_and_limits():
            found[f"{name.capitalize()} that reached their limit of {limit}"] = sum(
                n >= limit for n in counts
            )
        return found
