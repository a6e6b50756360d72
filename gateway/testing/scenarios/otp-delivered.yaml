version: 1
name: A passcode is sent, and sent again
steps:
  - send: {userId: otp, password: sandbox}
    expect: {status: success, stage: secondFactor}
  - send: {secondFactor: otp, delivery: {contactId: "${contact}", channel: email}}
    expect: {status: success, stage: otp, delivery: {channel: email, contactId: "${contact}"}}
  - send: {secondFactor: otp, resendOtp: true, delivery: {contactId: "${contact}", channel: email}}
    expect: {status: success, stage: otp}
  - send: {passcode: "${passcode}"}
    expect: {status: success, stage: device}
