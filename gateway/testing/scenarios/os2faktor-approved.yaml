version: 1
name: The OS2faktor app shows a control code, and the user approves
vendors: [os2faktor]
steps:
  - send: {userId: os2faktor, password: sandbox}
    expect:
      stage: secondFactor
      authenticators: [{provider: os2faktor, type: ANDROID, description: Sample phone}]
  - send: {secondFactor: approval, authenticatorId: "${authenticator}"}
    expect:
      stage: approval
      approval: {provider: os2faktor, challenge: "${any}", pollingKey: "${any}", subscriptionKey: "${absent}"}
  - send: {poll: true}
    expect: {status: success, stage: approval}
  - phone: {tap: approve}
  - send: {poll: true}
    expect: {status: success, stage: device}
  - send: {saveDevice: false}
    expect: {stage: final, userId: os2faktor}
    cookies: {access_token: set}
