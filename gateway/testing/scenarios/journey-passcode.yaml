name: A journey that asks for a mailed passcode with no choice before it
journey: passcode
steps:
  - send: {userId: otp, password: sandbox}
    expect: {stage: otp, source: message, delivery: "${absent}"}
  - send: {passcode: "0000"}
    expect: {stage: otp, failureReasons: [{code: iop}]}
  - send: {passcode: "${passcode}"}
    expect: {stage: final, userId: otp}
  - http: {path: /session}
    expect: {factor: otp}
