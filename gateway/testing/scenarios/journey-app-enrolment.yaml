name: An authenticator app is set up by QR code, and recovery codes are shown once
journey: app
steps:
  - send: {userId: otp, password: sandbox}
    expect: {stage: form, form: {kind: enrolment}}
  - phone: {scan: "${field.qrCode.uri}"}
  - send: {form: {}}
    expect: {stage: form, form: {kind: recoveryCodes, fields: [{type: recoveryCodes, codes: "${any}"}]}}
  - send: {form: {}}
    expect: {stage: otp, source: app}
  - send: {passcode: "${appCode}"}
    expect: {stage: final, userId: otp}
