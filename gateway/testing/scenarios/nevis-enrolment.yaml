version: 1
name: A passcode registers the first Nevis app, and no second one
vendors: [nevis]
steps:
  - send: {userId: nevis-new, password: sandbox}
    expect: {stage: secondFactor, authenticators: []}
  - send: {secondFactor: otp, delivery: {contactId: "${contact}", channel: email}}
  - send: {passcode: "${passcode}"}
  - send: {saveDevice: false}
  - http: {method: POST, path: /authenticators/nevis/enrolments}
    expect: {deepLink: "${any}", qrCode: "${any}"}
  - phone: {scan: "${reply.deepLink}"}
  - http: {method: POST, path: /authenticators/nevis/enrolments}
    httpStatus: 403
  - send: {userId: nevis-new, password: sandbox}
  - send: {secondFactor: approval, authenticatorId: "${authenticator}"}
  - phone: {tap: approve}
  - send: {poll: true}
    expect: {stage: device}
  - send: {saveDevice: false}
    expect: {stage: final, userId: nevis-new}
    cookies: {access_token: set}
