"""What AM asks of the page when it sends another application's user here. No I/O."""

from dataclasses import dataclass
from urllib.parse import unquote, urlsplit

from starlette.datastructures import QueryParams

from gateway.web.pages._policy import is_on_one_of


def _plain_realm(realm: str) -> str:
    return realm.strip("/").lower() or "root"


@dataclass(frozen=True, kw_only=True)
class SingleSignOn:
    am_url: str | None
    """AM as browsers reach it. None without `sso`, when AM would not know a user whom we sent back."""
    realm: str
    tree: str

    def is_under_am(self, url: str) -> bool:
        if not (self.am_url and is_on_one_of(url, [self.am_url])):
            return False
        path = urlsplit(url).path
        # A browser resolves `..` and `%2e%2e`, and AM's container also `..;`.
        climbs = any(part.partition(";")[0] == ".." for part in unquote(path).replace("\\", "/").split("/"))
        return not climbs and f"{path}/".startswith(urlsplit(self.am_url).path.rstrip("/") + "/")

    def can_serve(self, query: QueryParams) -> bool:
        """Whether our sign-in is the one asked for. After any other, AM would send the user back again."""
        # A mailed link names its own journey.
        if "suspendedId" in query or not (self.am_url or "goto" in query):
            return True

        def given(name: str) -> set[str]:
            # AM's template leaves empty what it has no value for.
            return set(query.getlist(name)) - {""}

        return (
            set(map(_plain_realm, given("realm"))) <= {_plain_realm(self.realm)}
            and not given("module")
            and given("authIndexType") <= {"service"}
            and given("service") | given("authIndexValue") <= {self.tree}
        )
