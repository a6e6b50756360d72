version: 1
name: The last reply sets the cookies, which then hold a session
steps:
  - send: {userId: otp, password: sandbox}
    expect: {status: success, stage: secondFactor}
  - send: {secondFactor: otp, delivery: {contactId: "${contact}", channel: email}}
    expect: {status: success, stage: otp}
  - send: {passcode: "${passcode}"}
    expect: {status: success, stage: device}
  - send: {saveDevice: false, destinationInfo: payments}
    httpStatus: 200
    expect:
      status: success
      stage: final
      authId: "${absent}"
      userId: otp
      now: "${any}"
      accessExpiresIn: "${any}"
      lastLoginOn: "${any}"
      aii: "1"
      roles: [Consumer]
      destinationLocation: https://www.example.com/portal/payments
      accessInfo: {access_token: "${absent}"}
    cookies: {access_token: set, id_token: set, refresh_token: set}
  - http: {method: POST, path: /refresh}
    cookies: {access_token: set}
  - http: {path: /session}
    replyHeaders: {X-Auth-User: otp}
  - http: {method: POST, path: /logout}
    cookies: {access_token: cleared}
  - http: {path: /session}
    httpStatus: 401
