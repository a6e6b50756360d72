version: 1
name: An inactive account is refused
steps:
  - send: {userId: hardlocked, password: sandbox}
    httpStatus: 401
    expect:
      status: fail
      stage: credentials
      authId: "${absent}"
      failureReasons: [{code: hlk, description: Hard/Indefinitely Locked}]
    cookies: {access_token: absent}
