version: 1
name: nevisFIDO is down, and a passcode still works
vendors: [nevis]
steps:
  - fault: {kind: status, httpStatus: 500, service: nevis, operation: listTargets}
  - send: {userId: nevis, password: sandbox}
    expect: {stage: secondFactor, authenticators: []}
  - send: {secondFactor: otp, delivery: {contactId: "${contact}", channel: email}}
  - send: {passcode: "${passcode}"}
    expect: {status: success, stage: device}
