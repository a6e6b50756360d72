version: 1
name: A remembered device needs no second factor
users:
  - {userId: sample, password: sandbox, emails: [sample@example.com]}
steps:
  - send: {userId: sample, password: sandbox, devicePrint: {identifier: sample-laptop}}
    expect: {status: success, stage: secondFactor}
  - send: {secondFactor: otp, delivery: {contactId: "${contact}", channel: email}}
    expect: {status: success, stage: otp}
  - send: {passcode: "${passcode}"}
    expect: {status: success, stage: device}
  - send: {saveDevice: true}
    expect: {status: success, stage: final, isDeviceTrusted: false}
  - send: {userId: sample, password: sandbox, devicePrint: {identifier: sample-laptop}}
    expect: {status: success, stage: final, isDeviceTrusted: true}
