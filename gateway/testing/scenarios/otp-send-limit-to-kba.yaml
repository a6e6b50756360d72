version: 1
name: A fourth send leads to a security question
steps:
  - send: {userId: everything, password: sandbox}
    expect: {status: success, stage: secondFactor}
  - send: {secondFactor: otp, delivery: {contactId: "${contact}", channel: email}}
    expect: {status: success, stage: otp}
  - send: {secondFactor: otp, resendOtp: true, delivery: {contactId: "${contact}", channel: email}}
    expect: {status: success, stage: otp}
  - send: {secondFactor: otp, resendOtp: true, delivery: {contactId: "${contact}", channel: email}}
    expect: {status: success, stage: otp}
  - send: {secondFactor: otp, resendOtp: true, delivery: {contactId: "${contact}", channel: email}}
    httpStatus: 200
    expect:
      status: fail
      stage: kba
      authId: "${any}"
      kbaQuestion: What colour is the sample car?
      failureReasons: [{code: mro, description: Maximum OTP send threshold reached}]
  - send: {kbaAnswer: blue}
    expect: {status: success, stage: device}
  - send: {saveDevice: false}
    expect: {status: success, stage: final}
