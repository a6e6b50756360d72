version: 1
name: A passcode cannot be sent, and another factor is taken
steps:
  - send: {userId: undeliverable, password: sandbox}
    expect: {status: success, stage: secondFactor}
  - send: {secondFactor: otp, delivery: {contactId: "${contact}", channel: email}}
    httpStatus: 200
    expect:
      status: fail
      stage: otp
      authId: "${any}"
      failureReasons: [{code: odf, description: One Time Passcode Delivery Failure}]
  - send: {secondFactor: kba}
    expect: {status: success, stage: kba}
  - send: {kbaAnswer: blue}
    expect: {status: success, stage: device}
  - send: {saveDevice: false}
    expect: {status: success, stage: final}
