"""Signed-in browsers, for the tests of what follows a sign-in."""

NAMES = {"access_token", "id_token", "refresh_token"}
LIVE, DEAD = [200, 200], [401, 401]
DEVICE = {"devicePrint": {"identifier": "tablet"}}


async def signed_in(world, user="otp", **headers):
    browser = world.browser(**headers)
    return browser.client, await browser.sign_in(world.sandbox, user)


async def cookies_of(world, user="otp"):
    return dict((await signed_in(world, user))[1].response.cookies)


async def remembered(world, user="otp"):
    """A signed-in client, on a device that AM now knows."""
    browser = world.browser()
    await browser.start(user, **DEVICE)
    await browser.send_otp()
    await browser.move(passcode=world.sandbox.last_passcode(user))
    assert (await browser.move(saveDevice=True))["stage"] == "final"
    return browser.client


def set_cookies(response):
    """By name, the attributes of the last cookie of that name."""
    return {h.partition("=")[0]: set(h.split("; ")[1:]) for h in response.headers.get_list("set-cookie")}


def holding(world, cookies, app=None, **headers):
    """A client that sends these cookies, whatever it is told."""
    header = "; ".join(f"{name}={value}" for name, value in cookies.items())
    return world.browser(app=app, Cookie=header, **headers).client


async def standing(world, cookies, app=None):
    """The statuses of `/session` and of `/refresh`."""
    client = holding(world, cookies, app)
    return [(await client.get("/session")).status_code, (await client.post("/refresh")).status_code]


def revoked(world):
    return {call.form["token"] for call in world.calls("revoke")}


def logout_reasons(caplog):
    return [record.reason for record in caplog.records if record.msg == "logout"]
