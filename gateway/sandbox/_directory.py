"""The directory behind AM: accounts, and what signing in does to them."""

import unicodedata
from collections.abc import Iterator

from gateway.sandbox._account import Account as Account
from gateway.sandbox._expiring import Clock
from gateway.sandbox._times import read_time, write_time
from gateway.sandbox._users import User
from gateway.sandbox._variant import Variant


def _key(name: str) -> str:
    """An LDAP directory matches names without regard to case, width or repeated spaces (RFC 4518)."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class Directory:
    def __init__(self, variant: Variant, clock: Clock) -> None:
        self._variant = variant
        self._clock = clock
        self._accounts: dict[str, Account] = {}

    def __iter__(self) -> Iterator[Account]:
        return iter(list(self._accounts.values()))

    def add(self, user: User) -> None:
        self._accounts[_key(user.user_id)] = Account(user)

    def remove(self, name: str) -> None:
        self._accounts.pop(_key(name), None)

    def find(self, name: str) -> Account | None:
        return self._accounts.get(_key(name))

    def find_by_id(self, given: str) -> Account | None:
        """As AM's identity API looks: where ids are UUIDs, a name finds nobody."""
        by_name = None if self._variant.has_uuids else self.find(given)
        return by_name or next((each for each in self if str(each.uuid) == given.lower()), None)

    def require(self, name: str) -> Account:
        account = self.find(name)
        if account is None:
            raise LookupError(f"the sandbox has no user {name!r}")
        return account

    def is_locked(self, account: Account) -> bool:
        """Whether the directory's password policy refuses the account just now."""
        locked_time = self._locked_time(account)
        return locked_time is not None and self._clock() < read_time(locked_time) + self._variant.lock_seconds

    def is_locked_by_am(self, account: Account) -> bool:
        is_locked = self._clock() < account.am_locked_until or not account.is_active
        return self._variant.lockout == "am" and is_locked

    def bind(self, account: Account, password: str) -> bool:
        """Check a password, counting a wrong one towards a lock."""
        now = self._clock()
        if self.is_locked(account) or self.is_locked_by_am(account):
            return False
        if self._variant.checks_status and not account.is_active:
            return False
        if password == account.user.password:
            account.failure_times, account.locked_time, account.last_login = [], None, write_time(now)
            return True
        if len(account.failure_times) >= self._variant.lock_after:
            account.failure_times = []  # they led to a lock that has since run out
        account.failure_times.append(now)
        if len(account.failure_times) == self._variant.lock_after:
            if self._variant.lockout == "am":
                account.am_locked_until = now + self._variant.lock_seconds
            else:
                account.locked_time = write_time(now, milliseconds=True)
        return False

    def attributes(self, account: Account) -> dict[str, list[str]]:
        """The account's entry. An attribute with no value is missing, not empty."""
        user = account.user
        failures = account.failure_times if self._variant.lockout == "directory" else []
        locked_time = self._locked_time(account)
        standard = {
            "uid": [user.user_id],
            "inetUserStatus": [user.status],
            "mail": user.emails,
            "telephoneNumber": user.phones,
            **{name: [value] for name, value in user.profile.items() if isinstance(value, str)},
            "kbaUser": ["true"] if user.kba else [],
            "personReferenceId": [account.reference_id],
            "lastLoginTime": [account.last_login] if account.last_login else [],
            "pwdAccountLockedTime": [locked_time] if locked_time else [],
            "pwdFailureTime": [write_time(moment, milliseconds=True) for moment in failures],
        }
        entry = {name.lower(): (name, values) for name, values in (standard | user.attributes).items()}
        for name in self._variant.hidden_attributes:
            entry.pop(name.lower(), None)
        return {name: values for name, values in entry.values() if values}

    def _locked_time(self, account: Account) -> str | None:
        seconds_ago = account.user.locked_seconds_ago
        if seconds_ago is None or account.locked_time:
            return account.locked_time
        return write_time(self._clock() - seconds_ago, milliseconds=True)
