version: 1
name: Three wrong passcodes lead to personal details for a user with no questions
steps:
  - send: {userId: otp, password: sandbox}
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
      stage: nppi
      authId: "${any}"
      failureReasons: [{code: mop, description: Maximum OTP attempts reached}]
