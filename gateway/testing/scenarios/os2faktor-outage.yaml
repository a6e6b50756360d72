version: 1
name: While OS2faktor is down, a passcode is still needed and still works
vendors: [os2faktor]
steps:
  - fault: {kind: status, httpStatus: 500, service: os2faktor}
  - send: {userId: os2faktor, password: sandbox}
    expect: {stage: secondFactor, authenticators: []}
  - send: {secondFactor: otp, delivery: {contactId: "${contact}", channel: email}}
  - send: {passcode: "${passcode}"}
    expect: {status: success, stage: device}
