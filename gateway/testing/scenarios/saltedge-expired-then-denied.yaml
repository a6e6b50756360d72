version: 1
name: An unanswered Salt Edge prompt expires, and a denied one ends the sign-in
vendors: [saltedge]
steps:
  - send: {userId: saltedge-android, password: sandbox}
    expect: {stage: secondFactor, authenticators: []}
  - send: {secondFactor: otp, delivery: {contactId: "${contact}", channel: email}}
  - send: {passcode: "${passcode}"}
  - send: {saveDevice: false}
  - http: {method: POST, path: /authenticators/saltedge/enrolments}
    expect: {deepLink: "${any}", qrCode: "${any}"}
  - phone: {scan: "${reply.deepLink}"}
  - send: {userId: saltedge-android, password: sandbox}
  - send: {secondFactor: approval, authenticatorId: "${authenticator}"}
  - advanceClock: 121
  - phone: {tap: approve}
    httpStatus: 409
  - send: {poll: true}
    expect: {stage: secondFactor, failureReasons: [{code: aex}]}
  - send: {secondFactor: approval, authenticatorId: "${authenticator}"}
  - phone: {tap: deny}
  - send: {poll: true}
    httpStatus: 401
    expect: {stage: credentials, failureReasons: [{code: adn}]}
