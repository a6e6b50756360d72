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
        self.grants = {}
        self.kills = []
        """For each, the span of time in which AM's new tokens may not have been saved yet."""
        self.signed_out = self.served_as_another = self.passed_after_logout = self.unpunished_replays = 0
        self.lost_rotations = {
            "Users signed out since AM rotated their token and its reply was lost": 0,
            "Users signed out since AM rotated their token as a replica was killed": 0,
        }
        """No gateway can prevent these: the only copy of the new token is gone, and AM refuses the old."""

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

    def was_served(self, user, named):
        self.served_as_another += named != user

    def was_signed_out(self, refresh_token):
        grant, (by_am, by_kill) = self.grants[refresh_token], self.lost_rotations
        # A gateway that revoked the grant ended the sign-in itself.
        is_lost = grant.refresh_token != refresh_token and not grant.is_revoked
        if is_lost and grant.is_rotation_lost:
            self.lost_rotations[by_am] += 1
        elif is_lost and any(since < grant.rotated_at < until for since, until in self.kills):
            self.lost_rotations[by_kill] += 1
        else:
            self.signed_out += 1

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
            "Rightful users who were signed out by the gateway": self.signed_out,
            "Checks that named another user": self.served_as_another,
            "Logouts after which a replica let the user by": self.passed_after_logout,
            "Replays that did not end the sign-in": self.unpunished_replays,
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
