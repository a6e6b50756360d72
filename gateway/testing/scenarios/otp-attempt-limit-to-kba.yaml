version: 1
name: Three wrong passcodes lead to a security question
steps:
  - send: {userId: everything, password: sandbox}
    expect: {status: success, stage: secondFactor}
  - send: {secondFactor: otp, delivery: {contactId: "${contact}", channel: email}}
    expect: {status: success, stage: otp}
  - send: {passcode: "0000"}
    expect: {stage: otp, failureReasons: [{code: iop}]}
  - send: {passcode: "0000"}
    expect: {stage: otp, failureReasons: [{code: iop}]}
  - send: {passcode: "0000"}
    httpStatus: 200
    expect:
      status: fail
      stage: kba
      authId: "${any}"
      kbaQuestion: What colour is the sample car?
      failureReasons: [{code: mop, description: Maximum OTP attempts reached}]
