version: 1
name: A wrong passcode can be followed by the right one
steps:
  - send: {userId: otp, password: sandbox}
    expect: {status: success, stage: secondFactor}
  - send: {secondFactor: otp, delivery: {contactId: "${contact}", channel: email}}
    expect: {status: success, stage: otp}
  - send: {passcode: "0000"}
    httpStatus: 200
    expect:
      status: fail
      stage: otp
      authId: "${any}"
      failureReasons: [{code: iop, description: Invalid One Time Passcode}]
  - send: {passcode: "${passcode}"}
    expect: {status: success, stage: device}
  - send: {saveDevice: false}
    expect: {status: success, stage: final}
