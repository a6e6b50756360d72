version: 1
name: A wrong super token ends the sign-in
steps:
  - send: {userId: otp, password: sandbox}
    expect: {status: success, stage: secondFactor}
  - send: {secondFactor: aggregator, superToken: wrong}
    httpStatus: 401
    expect:
      status: fail
      stage: credentials
      authId: "${absent}"
      failureReasons: [{code: ist, description: Invalid Super Token}]
    cookies: {access_token: absent}
