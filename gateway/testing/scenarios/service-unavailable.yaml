version: 1
name: An outage of AM never reads as a wrong password
steps:
  - fault: {kind: status, httpStatus: 500, operation: authenticate}
  - send: {userId: otp, password: sandbox}
    httpStatus: 502
    expect:
      status: fail
      stage: credentials
      authId: "${absent}"
      failureReasons: [{code: exc, description: Service Unavailable, requestId: "${any}"}]
    cookies: {access_token: absent}
  - send: {userId: otp, password: sandbox}
    expect: {status: success, stage: secondFactor}
