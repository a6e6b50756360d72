version: 1
name: The right passcode comes too late
steps:
  - send: {userId: otp, password: sandbox}
    expect: {status: success, stage: secondFactor}
  - send: {secondFactor: otp, delivery: {contactId: "${contact}", channel: email}}
    expect: {status: success, stage: otp}
  - advanceClock: 181
  - send: {passcode: "${passcode}"}
    httpStatus: 200
    expect:
      status: fail
      stage: otp
      authId: "${any}"
      failureReasons: [{code: eop, description: Expired One Time Passcode}]
  - send: {secondFactor: otp, resendOtp: true, delivery: {contactId: "${contact}", channel: email}}
    expect: {status: success, stage: otp}
  - send: {passcode: "${passcode}"}
    expect: {status: success, stage: device}
