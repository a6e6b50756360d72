version: 1
name: A passcode enrols the first Salt Edge app, which then approves a sign-in
vendors: [saltedge]
steps:
  - send: {userId: saltedge, password: sandbox}
    expect: {stage: secondFactor, authenticators: []}
  - send: {secondFactor: otp, delivery: {contactId: "${contact}", channel: email}}
  - send: {passcode: "${passcode}"}
  - send: {saveDevice: false}
  - http: {method: POST, path: /authenticators/saltedge/enrolments}
    expect: {deepLink: "${any}", qrCode: "${any}"}
  - phone: {scan: "${reply.deepLink}"}
  - name: A second phone needs an approval
    http: {method: POST, path: /authenticators/saltedge/enrolments}
    httpStatus: 403
  - send: {userId: saltedge, password: sandbox}
    expect: {authenticators: [{provider: saltedge}]}
  - send: {secondFactor: approval, authenticatorId: "${authenticator}"}
    expect: {stage: approval, approval: {provider: saltedge, challenge: "${any}"}}
  - send: {poll: true}
    expect: {stage: approval}
  - phone: {tap: approve}
  - send: {poll: true}
    expect: {stage: device}
  - send: {saveDevice: false}
    expect: {stage: final, userId: saltedge}
    cookies: {access_token: set}
