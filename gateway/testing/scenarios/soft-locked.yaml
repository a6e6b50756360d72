version: 1
name: A temporary lock says how long it lasts
steps:
  - send: {userId: softlocked, password: sandbox}
    httpStatus: 401
    expect:
      status: fail
      stage: credentials
      authId: "${absent}"
      failureReasons: [{code: slk, description: Temporarily Locked, secondsRemaining: "${any}"}]
    cookies: {access_token: absent}
