version: 1
name: A wrong password and an unknown user look alike
steps:
  - send: {userId: otp, password: wrong}
    httpStatus: 401
    expect:
      status: fail
      stage: credentials
      authId: "${absent}"
      failureReasons: [{code: icr, description: Invalid Credentials}]
    cookies: {access_token: absent}
  - send: {userId: nobody, password: wrong}
    httpStatus: 401
    expect:
      status: fail
      stage: credentials
      authId: "${absent}"
      failureReasons: [{code: icr, description: Invalid Credentials}]
    cookies: {access_token: absent}
