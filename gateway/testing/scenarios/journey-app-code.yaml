name: A code from an authenticator app, and a recovery code in its place
journey: app
steps:
  - send: {userId: app, password: sandbox}
    expect: {stage: otp, source: app}
  - send: {passcode: "${appCode}"}
    expect: {stage: final, userId: app}
  - http: {path: /session}
    expect: {factor: app}
  - send: {userId: app, password: sandbox}
  - send: {action: "${action.Use recovery code}"}
    expect: {stage: otp, source: recovery}
  - send: {passcode: "${recoveryCode}"}
    expect: {stage: final}
  - http: {path: /session}
    expect: {factor: recoveryCode}
