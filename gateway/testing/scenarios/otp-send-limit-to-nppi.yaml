version: 1
name: A fourth send leads to personal details for a user with no questions
steps:
  - send: {userId: otp, password: sandbox}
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
      stage: nppi
      authId: "${any}"
      failureReasons: [{code: mro, description: Maximum OTP send threshold reached}]
  - send: {nppi: {accountIdentifier: "000123456", lastName: Sample, birthDate: "1990-01-31"}}
    expect: {status: success, stage: device}
  - send: {saveDevice: false}
    expect: {status: success, stage: final}
